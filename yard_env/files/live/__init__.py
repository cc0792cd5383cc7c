"""What a live block is told, as people write it: times, positions, inventories and events."""
