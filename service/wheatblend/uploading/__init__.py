"""Bringing the service level with a file. `wheatblend send` and the HTTP uploads both come through here."""
