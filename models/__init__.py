"""All that proves: the Pyomo and CP-SAT models, the bounds and the branch and bound."""
