"""A result as the plan that a planner gets: its saving, its hot, late and held lots, and their wording."""
