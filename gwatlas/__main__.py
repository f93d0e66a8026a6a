"""Lets `python -m gwatlas` stand in for the command."""

from gwatlas.command import main

raise SystemExit(main())
