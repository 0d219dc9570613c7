"""One request, from its text to its reply. It knows no way in."""
