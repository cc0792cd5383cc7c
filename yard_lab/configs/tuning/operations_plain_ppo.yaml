# @package _global_
# An observation has some 30,000 numbers, so few are kept at a time.
default_steps: 100000
agent:
  envs: 16
  epochs: 1
