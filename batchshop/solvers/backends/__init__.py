"""Running HiGHS, CP-SAT and other solvers on a model, and judging what they answer."""
