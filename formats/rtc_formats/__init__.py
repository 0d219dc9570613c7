"""Data files in and out. Nothing here is public: use the `rtc-proxy` command."""
