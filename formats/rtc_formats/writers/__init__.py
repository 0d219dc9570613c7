"""Writes RDF statements in every supported RDF format."""
