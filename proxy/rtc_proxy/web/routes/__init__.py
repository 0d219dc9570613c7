"""What each address answers. The table in `web/app.py` says which is where."""
