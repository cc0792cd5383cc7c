"""The raw agents' names, as `agent=` takes them and as their checkpoints record them."""

ATTENTION, PLAIN_PPO, PLAIN_DQN = "attention", "plain_ppo", "plain_dqn"
RAW_AGENTS = (ATTENTION, PLAIN_PPO, PLAIN_DQN)
