"""Cells to bays, and back: inventories, grids, benchmarks and work lists."""
