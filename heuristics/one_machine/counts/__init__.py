"""Queues: choose each family's number of batches in a relaxation, and then put those batches in order."""
