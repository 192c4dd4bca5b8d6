"""Schedules, the rules that time a plan, and the independent checker."""
