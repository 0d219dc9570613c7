"""Describes the dataset as a request sees it, and as the store holds it."""
