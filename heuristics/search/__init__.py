"""`search`: annealing over finishing orders, and subset moves around a beam search."""
