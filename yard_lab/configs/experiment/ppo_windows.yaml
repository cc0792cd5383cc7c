# @package _global_
defaults:
  - override /env: relocation_windows
  - override /agent: ppo
steps: 2000000
env:
  window_size: [1.1, 5.0]
evaluation:
  selection_count: 4000
