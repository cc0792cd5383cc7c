# @package _global_
defaults:
  - override /env: relocation
  - override /agent: attention
steps: 7500000
agent:
  envs: 512
  batch_size: 512
evaluation:
  selection_count: 1000
