"""A module for each command: its help, its settings and its `run`."""
