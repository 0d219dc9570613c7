"""Parses SPARQL text into a typed tree, and prints such a tree as text."""
