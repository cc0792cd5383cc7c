# @package _global_
default_steps: 2000000
validations: 10
agent:
  search_width: 1
  trace: 0.7
