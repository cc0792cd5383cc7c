# @package _global_
defaults:
  - override /env: relocation
  - override /agent: attention
steps: 11000000
agent:
  hidden: 48
  envs: 512
  batch_size: 512
evaluation:
  selection_count: 1000
