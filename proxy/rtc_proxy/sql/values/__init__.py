"""Typed expressions in DuckDB's SQL, and MySQL's rules for converting, comparing and calculating with them."""
