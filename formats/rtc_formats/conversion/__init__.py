"""Converts data from one file to another, and into the form that a store keeps."""
