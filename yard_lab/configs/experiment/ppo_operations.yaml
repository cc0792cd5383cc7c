# @package _global_
defaults:
  - dqn_operations
  - override /agent: ppo
steps: 2900000
validations: 3
agent:
  evolution_share: 0.18
