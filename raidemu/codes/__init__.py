"""The equations of each parity code, and the planner that solves them."""
