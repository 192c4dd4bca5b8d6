"""Proofs for families."""
