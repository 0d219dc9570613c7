"""Reads data files of every supported format into RDF 1.2 quads."""
