"""Handles XML itself, for RDF/XML, XTM and SPARQL results alike."""
