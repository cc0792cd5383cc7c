"""Experiments that join problems: the paper's, and its two stages on one block."""
