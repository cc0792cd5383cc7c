"""Learned policies for stage 2."""
