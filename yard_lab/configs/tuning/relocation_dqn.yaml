# @package _global_
default_steps: 1500000
