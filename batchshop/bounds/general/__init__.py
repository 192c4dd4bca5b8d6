"""Analytic lower bounds for a general shop."""

from batchshop.bounds.general.heads_and_tails import HeadsAndTails, heads_and_tails
from batchshop.bounds.general.terms import least_terms, lower_bounds

__all__ = ["HeadsAndTails", "heads_and_tails", "least_terms", "lower_bounds"]
