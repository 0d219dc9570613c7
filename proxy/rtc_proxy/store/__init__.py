"""The code that talks to the store, or runs the embedded one."""
