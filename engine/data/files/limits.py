"""How much input is accepted. Every limit is far above real use."""

from engine.base.messages import InputError, Message

MEGABYTE = 1024 * 1024

UPLOAD_BYTES = 200 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
ZIP_MEMBERS = 2_000
ROWS = 1_000_000
COLUMNS = 2_000
CELLS = 20_000_000
VERTICES = 10_000_000


def require_within(name: str, **amounts: int) -> None:
    """Refuse the file `name` if an amount passes its limit. `size` and `unpacked` are in bytes."""
    limits = {
        "size": (UPLOAD_BYTES, Message("megabytes")),
        "unpacked": (UNPACKED_BYTES, Message("megabytes when unpacked")),
        "files": (ZIP_MEMBERS, Message("packed files")),
        "rows": (ROWS, Message("rows")),
        "shapes": (ROWS, Message("shapes")),
        "columns": (COLUMNS, Message("columns")),
        "cells": (CELLS, Message("cells")),
        "sheet_cells": (CELLS, Message("cells between its first and its last")),
        "vertices": (VERTICES, Message("vertices")),
    }
    for kind, amount in amounts.items():
        limit, unit = limits[kind]
        scale = MEGABYTE if kind in ("size", "unpacked") else 1
        if amount > limit:
            raise InputError(
                "{file} is too large ({unit}: {amount:,} or more, and the limit is {limit:,}). "
                "Keep only what the study needs and save the file again.",
                file=name,
                unit=unit,
                amount=-(-amount // scale),
                limit=limit // scale,
            )
