"""The problem, its schedules and results, the one evaluator, files and the generator."""
