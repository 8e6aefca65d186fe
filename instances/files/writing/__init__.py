"""Writing instances, results and dispatch lists."""
