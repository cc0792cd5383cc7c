# @package _global_
defaults:
  - override /env: operations
  - override /agent: dqn
steps: 7600000
validations: 3
env:
  bays: [4, 20]
  # A flow starts from a levelled block, so piles show their worth only in a long one.
  containers: [900, 1900]
  cohesion: [0.55, 1.0]
  vessel_share: [0.02, 0.35]
  lots: 0.4
  batches: 0.25
  batch_size: [4.0, 40.0]
  batch_parts: [1, 4]
  find_groups: true
  two_lengths: 0.25
  waves: 0.7
  emptying: 0.25
  maps: 0.1
  special_cargo: [0.0, 0.2]
  cranes: [1, 2]
  hoisting: 0.15
  slots: mixed
  # Most real logs tell nothing of departures.
  knows: [nothing, nothing, nothing, forecasts, appointments, both, everything, everything]
agent:
  evolution_share: 0.78
  learning_rate: 0.003
  replay_size: 100000
evaluation:
  baselines: [levelling, least-risk, by-group]
  selection_count: 100
