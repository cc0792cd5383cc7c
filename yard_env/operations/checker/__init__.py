"""A second copy of the rules in plain Python, which checks a work list before it is reported."""
