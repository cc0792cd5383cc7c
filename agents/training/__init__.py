"""The algorithms. Only this package and its callers import torch."""
