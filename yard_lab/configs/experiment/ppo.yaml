# @package _global_
defaults:
  - override /env: relocation
  - override /agent: ppo
steps: 2500000
env:
  stacks: [3, 12]
evaluation:
  selection_count: 2000
