# @package _global_
defaults:
  - override /env: allocation
  - override /agent: ppo
