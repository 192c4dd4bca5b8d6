"""Analytic lower bounds. Each problem's module has `lower_bounds(shop)`, in ticks."""
