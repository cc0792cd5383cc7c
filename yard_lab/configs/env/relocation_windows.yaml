# @package _global_
name: relocation_windows
stage: relocation
env:
  stacks: [4, 10]
  tiers: [3, 7]
  containers: null
  fill: [0.6, 0.95]
  shape: mixed
  window_size: [1.2, 3.5]
evaluation:
  baselines: [expected-min-max, six-rule, min-max]
  selection_count: 1500
  test_count: 1000
  benchmark: {stacks: 8, tiers: 5, containers: 27, shape: ragged, window_size: 2.0}
  solvable: {stacks: 4, tiers: 4, containers: 11, shape: ragged, window_size: 2.0}
