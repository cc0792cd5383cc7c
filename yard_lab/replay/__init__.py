"""Replays a log under several policies, and says what each would have saved."""
