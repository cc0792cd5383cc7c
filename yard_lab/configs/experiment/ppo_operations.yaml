# @package _global_
defaults:
  - dqn_operations
  - override /agent: ppo
steps: 4600000
validations: 4
agent:
  evolution_share: 0.48
