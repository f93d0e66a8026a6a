"""Refuse work that would not fit in memory, before it starts."""

from pathlib import Path

import psutil

from engine.base.messages import InputError

GIGABYTE = 1e9
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_bytes() -> float:
    """Return the memory that is free now, within a container's limit if there is one."""
    free = float(psutil.virtual_memory().available)
    try:
        return min(free, int(_CONTAINER_LIMIT.read_text()) - psutil.Process().memory_info().rss)
    except (OSError, ValueError):
        return free


def require_memory(needed: float, work: str, advice: str) -> None:
    """Refuse work that needs more bytes than are free. `work` and `advice` are whole sentences."""
    if needed > GIGABYTE / 4 and needed > (free := available_bytes()):
        raise InputError(
            "{work} It needs about {needed:,.1f} GB of memory; {free:,.1f} GB is free. {advice}",
            work=work,
            needed=needed / GIGABYTE,
            free=free / GIGABYTE,
            advice=advice,
        )
