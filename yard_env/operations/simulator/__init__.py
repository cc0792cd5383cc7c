"""The kernels that run a block, one event at a time, and the arrays that they change."""
