"""Each code as data, and one planner for all of them."""
