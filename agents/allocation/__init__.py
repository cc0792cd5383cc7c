"""Learned policies for stage 1."""
