# @package _global_
default_steps: 2000000
validations: 10
