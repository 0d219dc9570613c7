"""Converts a store's named graphs into compounds and back, in place, for `rtc-proxy migrate`.

`rtc_rewriter/migration` writes the requests, and explains why a migration can be interrupted at any moment.
"""
