"""The formats of a reply: negotiating one, reading the store's, and writing those that the proxy makes."""
