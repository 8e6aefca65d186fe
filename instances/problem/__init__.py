"""The problem's types, the one evaluator, and the errors."""
