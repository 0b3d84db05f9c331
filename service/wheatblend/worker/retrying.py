"""The former place of `wheatblend.retrying`."""

from wheatblend.retrying import OUTAGES as OUTAGES
from wheatblend.retrying import retrying as retrying
