"""A planner's questions: replanning, why an order is late, and comparing shops."""
