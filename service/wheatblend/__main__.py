"""`python -m wheatblend` is the `wheatblend` command."""

from wheatblend.cli.main import main

if __name__ == "__main__":
    main()
