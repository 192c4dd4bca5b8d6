"""Suites of instances, and the runner for experiments."""
