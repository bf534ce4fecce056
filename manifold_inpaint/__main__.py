"""`python -m manifold_inpaint` is the `mfinpaint` command."""

from .cli import main

if __name__ == "__main__":
    main()
