# @package _global_
default_steps: 640000
validations: 10
agent:
  evolution_share: 0.5
  hidden: 64
  envs: 64
  round_steps: 32
  batch_size: 128
  epochs: 1
  learning_rate: 0.006
  # These two are for a median dwell, not for a step.
  gamma: 0.55
  trace: 0.001
  sharpness: 60.0
  replay_size: 40000
