"""A SPARQL proxy that makes every RDF Triple Compound behave as a named graph."""

from rtc_proxy.library import create_app

__all__ = ["create_app"]
