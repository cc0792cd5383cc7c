"""What only a running block trains with. It imports torch, as `agents.training` does."""
