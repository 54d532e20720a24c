"""The two ways to close a slab and resolve it along x. The planner and the search see only their interface."""
