# @package _global_
default_steps: 1400000
validations: 10
agent:
  search_width: 1
  epochs: 2
  trace: 0.7
