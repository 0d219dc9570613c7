"""Takes one request from its text to its reply, whichever front end (HTTP, SQL, command line) it came by."""
