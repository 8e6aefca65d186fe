"""The first step of reading: from bytes to rows of cells."""
