# @package _global_
default_steps: 1000000
agent:
  batch_size: 512
  learning_rate: 0.004
  gamma: 0.95
  trace: 0.6
  entropy_weight: 0.03
