# @package _global_
default_steps: 360000
validations: 10
agent:
  envs: 128
  batch_size: 128
  replay_size: 12000
  search_width: 8
