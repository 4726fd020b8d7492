"""``python -m graphl0`` is the ``graphl0`` command."""

from graphl0._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
