"""`python -m denguefit`."""

from denguefit.interfaces.cli import main

if __name__ == "__main__":
    main()
