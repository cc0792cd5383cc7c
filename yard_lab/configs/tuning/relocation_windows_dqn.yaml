# @package _global_
default_steps: 1500000
agent:
  trace: 0.5
