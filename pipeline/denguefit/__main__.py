"""`python -m denguefit`."""

from denguefit.cli import main

if __name__ == "__main__":
    main()
