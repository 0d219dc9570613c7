"""Has the exact ways to match triple patterns in an active graph, and chooses among them by their cost."""
