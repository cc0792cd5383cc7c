"""Stage 2: where each blocker goes."""
