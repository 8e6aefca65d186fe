"""What a file may hold. The limits on families, jobs and times belong to the problem itself."""

MEGABYTE = 1_000_000

MOST_BYTES = 100 * MEGABYTE
MOST_UNPACKED_BYTES = 500 * MEGABYTE
MOST_ROWS = 2_000_000
MOST_CELLS = 20_000_000
MOST_COLUMNS = 16_384
MOST_WORKBOOK_MEMORY = 1000 * MEGABYTE
