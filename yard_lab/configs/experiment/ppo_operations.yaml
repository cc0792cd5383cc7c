# @package _global_
defaults:
  - dqn_operations
  - override /agent: ppo
steps: 3400000
agent:
  evolution_share: 0.65
