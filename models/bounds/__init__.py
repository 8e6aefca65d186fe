"""A lower bound for any instance: the Lagrangian of the flow model."""
