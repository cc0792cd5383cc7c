# @package _global_
defaults:
  - override /env: relocation
  - override /agent: ppo
steps: 3000000
env:
  stacks: [3, 12]
evaluation:
  selection_count: 2000
