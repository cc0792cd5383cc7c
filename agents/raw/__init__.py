"""Agents that see the observation alone: no rule, no rollout and no teacher."""
