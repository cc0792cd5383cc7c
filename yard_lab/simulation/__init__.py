"""One policy on one flow: its checked work list, its waits and its intervals."""
