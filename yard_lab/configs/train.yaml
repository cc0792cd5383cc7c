defaults:
  - _self_
  - env: relocation
  - agent: dqn
  - optional tuning: ${env}_${agent}
  - optional experiment: null

seed: 0
steps: null
default_steps: 400000
minutes: null
# A user's own code, each as package.module:Name.
network: null
wrapper: null
reward: null
generator: null
cost: null
allowed: null
start_from: null
warm_start: null
warm_start_steps: 20000
device: cpu
validations: 20
checkpoint_seconds: 15
