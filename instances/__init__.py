"""What the problem is: its types and evaluator, sets of instances, and files."""
