# @package _global_
default_steps: 600000
validations: 10
agent:
  replay_size: 12000
  search_width: 12
  proposals: 0
