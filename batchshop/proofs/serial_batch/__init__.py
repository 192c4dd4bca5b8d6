"""Proofs for serial-batch."""
