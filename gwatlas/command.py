"""The `gwatlas` command: start the dashboard, or run an analysis with no browser."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from engine.assets import app_folder
from engine.messages import InputError

USAGE = """\
usage: gwatlas [Streamlit's flags]         start the dashboard
       gwatlas run ANALYSIS --out FOLDER   run an analysis.toml with no browser

The dashboard listens on 127.0.0.1. Flags such as --server.port 8600 or
--server.address 0.0.0.0 pass through to Streamlit."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code: 2 for bad input."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] in (["-h"], ["--help"]):
        print(USAGE)
        return 0
    if arguments[:1] != ["run"]:
        return _dashboard(arguments)
    try:
        return _run(arguments[1:])
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. Earlier output is as it was.", file=sys.stderr)
        return 130


def _dashboard(flags: list[str]) -> int:
    from streamlit.web.cli import main as streamlit

    os.environ.setdefault("STREAMLIT_SERVER_ADDRESS", "127.0.0.1")
    return streamlit(["run", str(app_folder() / "app.py"), *flags], prog_name="gwatlas")


def _run(arguments: list[str]) -> int:
    from engine.export.analysis import read_analysis
    from engine.export.bundle import export_files, write_folder

    parser = argparse.ArgumentParser("gwatlas run", description="Run an analysis with no browser.")
    parser.add_argument("analysis", type=Path, help="the analysis.toml file")
    parser.add_argument("--out", type=Path, required=True, help="the folder for the results")
    options = parser.parse_args(arguments)
    fit = read_analysis(options.analysis).run()
    write_folder(export_files(fit), options.out)
    for notice in [*fit.data.notices, *fit.notices]:
        print(notice, file=sys.stderr)
    print(f"{fit.title}. The results are in {options.out}.")
    return 0
