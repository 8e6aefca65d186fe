"""What a study shows: its statistics, tables and figures, and the report that holds them."""
