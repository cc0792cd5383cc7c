"""The running block as a Gymnasium environment. It also plays files, so it lies above them."""
