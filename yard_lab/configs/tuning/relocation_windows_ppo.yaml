# @package _global_
default_steps: 800000
agent:
  trace: 0.5
