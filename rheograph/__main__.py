"""`python -m rheograph` is the `rheograph` command."""

from rheograph.cli import main

if __name__ == "__main__":
    main(prog_name="rheograph")
