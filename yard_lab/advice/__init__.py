"""Live advice: where each container should go, one lift at a time."""
