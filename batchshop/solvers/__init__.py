"""Running searches, solvers and compiled loops. Nothing here knows about scheduling."""
