# @package _global_
defaults:
  - override /env: relocation
  - override /agent: dqn
steps: 22000000
validations: 20
agent:
  envs: 256
  batch_size: 256
  search_width: 8
  round_steps: 12
  optimizer: adam
  learning_rate: 0.004
  trace: 0.7
  replay_size: 12000
env:
  stacks: [3, 12]
evaluation:
  selection_count: 2000
