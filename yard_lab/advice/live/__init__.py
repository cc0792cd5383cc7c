"""A running block that hears its events as they happen, with no log to look ahead in."""
