"""Defines the RDF terms, statements and formats that the readers and the writers share."""
