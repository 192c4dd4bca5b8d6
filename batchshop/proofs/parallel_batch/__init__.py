"""Proofs for parallel-batch."""
