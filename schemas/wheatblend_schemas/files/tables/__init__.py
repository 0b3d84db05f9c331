"""From rows of cells to a table: its headings, and the numbers, weights and times under them."""
