"""The `gwatlas` command: start the dashboard, or run an analysis with no browser."""

import argparse
import gc
import importlib
import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from engine.base.assets import app_folder
from engine.base.cluster import connected
from engine.base.messages import InputError, Message
from engine.base.paths import disk_errors, require_writable, user_path
from engine.base.work import Progress, stage, watched

USAGE = """\
usage: gwatlas [Streamlit's flags]         start the dashboard
       gwatlas run ANALYSIS --out FOLDER   run an analysis.toml with no browser

The dashboard listens on 127.0.0.1. Flags such as --server.port 8600 or
--server.address 0.0.0.0 pass through to Streamlit.

Long work goes to a Dask cluster if the variable GWATLAS_SCHEDULER holds its
address, or `run` is given --scheduler ADDRESS."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code: 2 for bad input."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] in (["-h"], ["--help"]):
        print(USAGE)
        return 0
    try:
        return _run(arguments[1:]) if arguments[:1] == ["run"] else _dashboard(arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(Message("Stopped. Earlier output is as it was."), file=sys.stderr)
        return 130


def _dashboard(flags: list[str]) -> int:
    from streamlit.web.cli import main as streamlit

    os.environ.setdefault("STREAMLIT_SERVER_ADDRESS", "127.0.0.1")
    # Compiled loops give up the interpreter thousands of times a second. At the default of 5 ms
    # to get it back, one visitor's Python would stall every other visitor's fit.
    sys.setswitchinterval(0.0002)
    gc.set_threshold(50_000)  # at the default, collecting takes a fifth of the start
    threading.Thread(target=_warm_up, daemon=True).start()
    with _machines(None):
        return streamlit(["run", str(app_folder() / "app.py"), *flags], prog_name="gwatlas")


def _warm_up() -> None:
    """Load the engine while the browser loads the page, then compile the usual fit."""
    from streamlit import runtime

    while not runtime.exists():
        time.sleep(0.05)
    time.sleep(0.2)  # the server opens its port
    importlib.import_module("gwatlas._library")
    importlib.import_module("folium.plugins")  # streamlit_folium registers only from a page
    from engine.core.spec import Spec
    from engine.examples import EXAMPLES
    from engine.fitting.fit import fit_model

    example = EXAMPLES["georgia"]
    data = example.sources().read().data
    assert data is not None
    time.sleep(2)  # the first page goes first
    fit_model(data, Spec.of(**example.model))


def _machines(scheduler: str | None) -> AbstractContextManager:
    address = scheduler or os.environ.get("GWATLAS_SCHEDULER")
    return connected(address) if address else nullcontext()


@disk_errors()
def _run(arguments: list[str]) -> int:
    from engine.export.analysis import read_analysis
    from engine.export.bundle import check_export, run_study, write_export

    parser = argparse.ArgumentParser("gwatlas run", description="Run an analysis with no browser.")
    parser.add_argument("analysis", type=user_path, help="the analysis.toml file")
    parser.add_argument("--out", type=user_path, required=True, help="the folder for the results")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, for long work")
    options = parser.parse_args(arguments)
    analysis, progress = read_analysis(options.analysis), Progress()
    require_writable(options.out)
    with _machines(options.scheduler), _progress_bar(progress), watched(progress):
        with stage("", 0.0, 0.4):
            fit = analysis.run(lambda data: check_export(options.out, data))
        with stage("", 0.4, 0.8 if analysis.study is not None else 0.4):
            study = None if analysis.study is None else run_study(fit, **analysis.study)
        with stage("", 0.8 if study else 0.4, 1.0):
            write_export(fit, analysis.options, options.out, study)
    for notice in [*fit.data.notices, *fit.notices]:
        print(notice, file=sys.stderr)
    print(
        Message(
            "{model}. {verdict} The results are in {folder}.",
            model=fit.title,
            verdict=fit.diagnostics.verdict.headline,
            folder=options.out,
        )
    )
    return 0


@contextmanager
def _progress_bar(progress: Progress) -> Iterator[None]:
    """Show the progress on standard error: as a bar in a terminal, else as a line per stage."""
    from tqdm import tqdm

    done = threading.Event()

    def follow() -> None:
        with tqdm(
            total=1.0, bar_format="{percentage:3.0f}% |{bar:30}| {desc}", disable=None
        ) as bar:
            said, told, is_done = "", 0, False
            while not is_done:
                is_done = done.wait(0.1)
                for notice in progress.notices[told:]:
                    bar.write(notice, sys.stderr)
                    told += 1
                if bar.disable and progress.text != said and not is_done:
                    print(f"{progress.fraction:4.0%} {(said := progress.text)}", file=sys.stderr)
                bar.n = progress.fraction
                bar.set_description_str(progress.text)

    follower = threading.Thread(target=follow, daemon=True)
    follower.start()
    try:
        yield
    finally:
        done.set()
        progress.stop.set()  # after Ctrl+C, the worker threads stop at their next check
        follower.join()
