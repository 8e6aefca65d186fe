"""What one cell says: a number, a duration or a time stamp."""
