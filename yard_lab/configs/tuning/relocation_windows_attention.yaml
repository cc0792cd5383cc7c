# @package _global_
default_steps: 3000000
validations: 10
