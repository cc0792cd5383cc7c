"""What a running block is: its containers, its ground, its settings, and what a policy sees."""
