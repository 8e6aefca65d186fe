"""Instances to try methods on: the generator, the benchmark set and the examples."""
