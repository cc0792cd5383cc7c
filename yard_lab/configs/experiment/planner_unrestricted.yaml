# @package _global_
defaults:
  - override /env: unrestricted
  - override /agent: dqn
start_from: shipped
steps: 9000000
validations: 4
agent:
  hidden: 96
  search_width: 16
  proposals: 6
  round_steps: 8
  learning_rate: 0.002
  trace: 0.7
  replay_size: 40000
env:
  stacks: [3, 13]
  tiers: [6, 12]
  fill: [0.8, 1.0]
evaluation:
  selection_count: 1000
