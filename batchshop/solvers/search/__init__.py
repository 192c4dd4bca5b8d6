"""The state of a solve, and the threads and the clock under which methods work on it."""

from batchshop.solvers.search.state import (
    FLOAT_GAP,
    OPTIMALITY_GAP,
    Flag,
    Found,
    Limits,
    PlanT,
    Proof,
    Search,
)

__all__ = ["FLOAT_GAP", "OPTIMALITY_GAP", "Flag", "Found", "Limits", "PlanT", "Proof", "Search"]
