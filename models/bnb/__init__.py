"""`bnb`: a branch and bound over the families in the prefix, and then over their batches."""
