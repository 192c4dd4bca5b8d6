"""Analytic lower bounds for a general shop."""

from batchshop.bounds.general.spans import Spans, spans
from batchshop.bounds.general.terms import least_terms, lower_bounds

__all__ = ["Spans", "least_terms", "lower_bounds", "spans"]
