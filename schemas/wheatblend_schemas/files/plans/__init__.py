"""Plan files, read and written: JSON, CSV and workbooks."""
