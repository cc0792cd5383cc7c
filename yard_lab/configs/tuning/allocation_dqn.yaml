# @package _global_
default_steps: 400000
agent:
  hidden: 32
  envs: 64
  learning_rate: 0.003
  # Shaped rewards are regrets, and nearly all of a poor choice's regret comes at once.
  gamma: 0.5
