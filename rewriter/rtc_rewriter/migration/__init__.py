"""Writes the requests of `rtc-proxy migrate` and `rtc-proxy export`, which work on all that a store keeps.

A migration runs inside the store, as a series of updates, because no SPARQL request can name a blank node.
Each update is atomic, and moves some triples between a stored graph and the compound of the same name. The
proxy shows such a name as the union of the two, so its content is the same after every update. An interrupted
migration therefore needs no journal: whatever is still in the source is the work that remains.
"""
