"""Gantt charts and plots of a search."""
