"""Holds what the proxy needs to build, verify and hide the index.

The index stores each compound's content in a hidden named graph, like a materialised view. Its layout is in
`dataset/index.py`, and its incremental maintenance in `updates/index_maintenance.py`.
"""
