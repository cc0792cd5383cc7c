# @package _global_
defaults:
  - override /env: operations
  - override /agent: dqn
steps: 6375000
validations: 6
env:
  cohesion: [0.55, 1.0]
  # Most real logs tell nothing of departures.
  knows: [nothing, nothing, forecasts, appointments, both, everything]
agent:
  evolution_share: 0.232
  learning_rate: 0.003
  replay_size: 100000
evaluation:
  selection_count: 100
