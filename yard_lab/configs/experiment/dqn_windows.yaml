# @package _global_
defaults:
  - override /env: relocation_windows
  - override /agent: dqn
steps: 9000000
agent:
  search_width: 6
  round_steps: 12
  learning_rate: 0.004
  trace: 0.7
  replay_size: 12000
env:
  window_size: [1.1, 5.0]
evaluation:
  selection_count: 6000
