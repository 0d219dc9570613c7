"""Compiles MySQL's SELECT into DuckDB's. It resolves names and infers types itself, by MySQL's rules."""
