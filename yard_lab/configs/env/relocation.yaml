# @package _global_
name: relocation
stage: relocation
env:
  stacks: [4, 10]
  tiers: [4, 12]
  containers: null
  fill: [0.7, 1.0]
  shape: mixed
  window_size: 1.0
evaluation:
  baselines: [six-rule, min-max, look-ahead]
  selection_count: 400
  test_count: 1000
  # The paper's bay, tested beside the training mix.
  benchmark: {stacks: 8, tiers: 5}
  # Bays small enough to solve exactly, for the dashboard's gap to the optimum.
  solvable: {stacks: 6, tiers: 5}
