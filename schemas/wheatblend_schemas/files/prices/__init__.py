"""Price lists."""

from wheatblend_schemas.files.prices.reading import PRICES, PricesFile, read_prices

__all__ = ["PRICES", "PricesFile", "read_prices"]
