"""Reads and writes topic maps as LTM and XTM, and translates them to and from RDF.

The translation follows the W3C draft "Guidelines for RDF/Topic Maps Interoperability", which this package calls
the guidelines. See docs/topic-maps.md.
"""
