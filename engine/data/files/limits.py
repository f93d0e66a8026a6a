"""How much input is accepted. Every limit is far above real use."""

from engine.base.messages import InputError

MEGABYTE = 1024 * 1024

UPLOAD_BYTES = 200 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
ZIP_MEMBERS = 2_000
ROWS = 1_000_000
COLUMNS = 2_000
CELLS = 20_000_000
VERTICES = 10_000_000


def require_within(amount: int, limit: int, what: str, name: str) -> None:
    """Refuse the file `name` when it has more of `what` ("rows", "bytes", ...) than the limit."""
    if amount <= limit:
        return
    if "bytes" in what and limit >= MEGABYTE:
        what = what.replace("bytes", "MB")
        amount, limit = -(-amount // MEGABYTE), limit // MEGABYTE
    raise InputError(
        f"{name} is too large: it has {amount:,} {what}, and the limit is {limit:,}. "
        "Keep only what the study needs and save the file again."
    )
