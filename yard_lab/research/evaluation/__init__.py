"""Policies compared on the same cases."""
