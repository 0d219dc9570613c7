"""Everything that talks to the store, or runs it."""
