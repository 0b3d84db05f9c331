"""Price lists, and what files of bids and contracts share with them."""

from wheatblend_schemas.files.prices.reading import PricesFile, read_prices

__all__ = ["PricesFile", "read_prices"]
