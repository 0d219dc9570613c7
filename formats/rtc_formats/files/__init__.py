"""Gives access to the bytes and the text of data files, which may be compressed or in an archive."""
