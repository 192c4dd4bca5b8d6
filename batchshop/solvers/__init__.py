"""Running searches and solvers: limits, progress and interrupts. No scheduling here."""
