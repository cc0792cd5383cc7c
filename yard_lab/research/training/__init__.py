"""Runs: settings, the loop, folders, the dashboard and sweeps."""
