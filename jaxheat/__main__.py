"""`python -m jaxheat` is the `jaxheat` command."""

from jaxheat.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
