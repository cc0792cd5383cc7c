# @package _global_
name: allocation
stage: allocation
env:
  bays: [10, 30]
  stacks: 8
  tiers: 5
  stock: null
  arrivals: null
  load: [0.4, 0.85]
  rehandle_seconds: [90.0, 150.0]
  handling_seconds: [45.0, 75.0]
  travel_seconds: [1.0, 3.0]
  rehandles: kim
  lot_size: 1
evaluation:
  baselines: [ga, exact, even]
  selection_count: 20
  test_count: 100
  benchmark: null
  solvable: null
