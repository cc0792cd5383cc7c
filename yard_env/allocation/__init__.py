"""Stage 1: how many arrivals go to each bay."""
