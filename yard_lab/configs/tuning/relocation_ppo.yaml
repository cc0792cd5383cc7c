# @package _global_
default_steps: 800000
