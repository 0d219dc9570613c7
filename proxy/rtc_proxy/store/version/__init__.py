"""Detects changes to a store that others write to, by reading its version.

`version.py` says what a version is, and `source.py` reads it, with the engine's part from `signals.py`.
`tracker.py` keeps the latest one for all workers, and `write_turn.py` makes a write depend on it.
"""
