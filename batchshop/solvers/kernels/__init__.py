"""Compiling hot loops with Numba, and keeping them for later runs."""
