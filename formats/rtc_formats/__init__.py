"""Reads, writes and converts data files. This package is not a public API: use the `rtc-proxy` command."""
