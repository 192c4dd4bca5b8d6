"""Branch and price for one oven, and the longest tardiness or the makespan."""
