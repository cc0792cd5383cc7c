# @package _global_
agent:
  gamma: 0.9
  learning_rate: 0.002
