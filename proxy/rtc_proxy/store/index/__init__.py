"""Builds, repairs, checks and drops the index, in a store that is running or in a data directory."""
