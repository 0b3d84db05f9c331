"""What data looks like: loads, standards, plans, events and the tables that hold them."""
