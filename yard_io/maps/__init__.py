"""A yard's own rules, from its files: its map, and its segregation table."""
