"""The sizes of shop, in tasks, at which `auto` changes its ways."""

FEW = 12
"""Up to here, a proof takes no longer than trying every priority rule."""

TINY = 30
"""Up to here, CP-SAT is mostly done before the search's kernels have loaded."""

SMALL = 100
"""Up to here, a proof is within reach."""

SHORT_ROUTE, FEW_ON_LONG_ROUTES = 3, 64
"""Labelling takes the sums of any small shop with routes so short, and of others up to here."""

LARGE = 200
"""Beyond this, CP-SAT seldom improves on the search or on the bounds."""

MOST_UNCOMPILED = 300
"""Up to here, a first run does well enough without its kernels not to wait for them."""
