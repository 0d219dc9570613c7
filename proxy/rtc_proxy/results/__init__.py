"""The formats of a reply: choosing one, reading the store's, and writing those that we make ourselves."""
