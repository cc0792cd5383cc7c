"""Training, evaluation, and the studies that join problems."""
