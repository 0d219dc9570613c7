"""The handlers of the HTTP routes. The table in `web/app.py` maps each path to its handler."""
