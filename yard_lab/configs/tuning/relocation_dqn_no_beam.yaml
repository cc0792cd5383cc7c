# @package _global_
# Without a beam to learn from, an agent needs more steps.
default_steps: 800000
validations: 10
agent:
  replay_size: 12000
