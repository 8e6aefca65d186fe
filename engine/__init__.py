"""What methods share: the clock and budget of a run, parameters, compiling, and the prefix."""
