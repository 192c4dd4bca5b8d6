"""Lagrangian relaxation of a time-indexed formulation, which decomposes by machine."""
