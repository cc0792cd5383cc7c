"""What every agent is built from: the network, its inputs, and its weights on disk."""
