"""Cells to running blocks, and back: logs of arrivals and pickups, and where a block starts."""
