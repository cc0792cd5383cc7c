"""Bytes to typed cells. Nothing here knows of yards."""
