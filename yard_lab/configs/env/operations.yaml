# @package _global_
name: operations
stage: operations
env:
  bays: [3, 18]
  stacks: [4, 16]
  tiers: [3, 8]
  containers: [600, 1400]
  fill: [0.2, 0.85]
  dwell_hours: [20.0, 170.0]
  dwell_spread: [0.4, 1.1]
  vessel_share: [0.03, 0.5]
  group_size: [1.0, 8.0]
  cohesion: [0.45, 1.0]
  unevenness: [0.0, 1.4]
  last_first: [-0.2, 0.5]
  depots: 0.15
  forecast_error: [0.1, 0.7]
  notice_hours: [0.1, 60.0]
  missed: [0.0, 0.25]
  two_lengths: 0.15
  long_share: [0.3, 0.92]
  emptying: 0.2
  waves: null
  special_cargo: null
  maps: null
  relocate: mixed
  batches: null
  batch_size: null
  batch_parts: null
  lots: null
  bursts: 0.2
  peak_fill: null
  find_groups: null
  slots: null
  cranes: null
  crane_gap: null
  hoisting: null
  hoist_seconds: null
  knows: mixed
  service: mixed
  patience: null
  tidy: null
  interchange: null
  crane: mixed
  rehandle_seconds: null
  handling_seconds: null
  travel_seconds: null
  start_seconds: null
  row_seconds: null
  # A user's own history, in place of generated flows, and how to read it.
  log: null
  map: null
  segregation: null
  columns: null
  dates: null
  encoding: null
  sheet: null
  position: null
  faults: null
  block: null
  where: null
  only: null
  events: null
  ties: null
  places: null
evaluation:
  baselines: [paper, levelling, min-max, least-risk]
  selection_count: 16
  test_count: 40
  benchmark: null
  solvable: null
