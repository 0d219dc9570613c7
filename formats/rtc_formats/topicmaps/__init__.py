"""Topic maps: LTM and XTM in and out, and to and from RDF by the W3C guidelines. See docs/topic-maps.md."""
