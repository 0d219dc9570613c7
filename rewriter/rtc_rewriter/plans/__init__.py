"""Exact ways to match triples in a scope, and the choice among them."""
