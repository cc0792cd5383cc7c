# @package _global_
default_steps: 280000
validations: 10
agent:
  envs: 128
  batch_size: 128
  optimizer: muon
  trace: 0.7
  replay_size: 6000
  search_width: 8
