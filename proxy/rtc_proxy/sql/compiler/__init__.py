"""Compiles MySQL's SELECT into DuckDB's. It resolves each name and infers each type itself, by MySQL's rules."""
