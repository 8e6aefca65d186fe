"""The second step of reading: from cells to families, lots, histories and schedules."""
