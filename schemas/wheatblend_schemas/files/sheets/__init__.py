"""From a text file or a workbook to rows of cells."""
