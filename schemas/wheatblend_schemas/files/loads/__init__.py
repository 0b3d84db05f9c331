"""Files of loads: ticket exports, and tables typed by hand."""

from wheatblend_schemas.files.loads.reading import LoadsFile, read_loads, read_loads_by_grower

__all__ = ["LoadsFile", "read_loads", "read_loads_by_grower"]
