"""The set of files that describes one fit."""

import json
import tempfile
from pathlib import Path

from engine.export.csv import csv_bytes, local_table
from engine.messages import InputError
from engine.models.fit import Fit


def export_files(fit: Fit) -> dict[str, bytes]:
    """Return every export by its file name."""
    summary = dict(fit.summary) | {"notices": [*fit.data.notices, *fit.notices]}
    return {
        "local.csv": csv_bytes(local_table(fit)),
        "clusters.csv": csv_bytes(fit.clusters),
        "summary.json": json.dumps(summary, indent=2).encode(),
    }


def write_folder(files: dict[str, bytes], folder: Path) -> None:
    """Write all the files aside first, so that a failure leaves earlier output as it was."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as aside:
            for position, content in enumerate(files.values()):
                Path(aside, str(position)).write_bytes(content)
            for position, name in enumerate(files):
                (folder / name).parent.mkdir(exist_ok=True)
                Path(aside, str(position)).replace(folder / name)
    except OSError as error:
        raise InputError(
            f"The results cannot be written to `{folder}` ({error.strerror}). Close any of its "
            "files that is open, or choose another folder."
        ) from None
