"""Refuse work that would not fit in memory, before it starts."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar, cast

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


Function = TypeVar("Function", bound=Callable)
_caches: list[Any] = []


def remembering(most: int) -> Callable[[Function], Function]:
    """Do as `lru_cache`, for results that hold users' data: `forget_remembered` drops them."""

    def decorate(function: Function) -> Function:
        _caches.append(cached := lru_cache(most)(function))
        return cast(Function, cached)

    return decorate


def forget_remembered() -> None:
    """Drop every result that `remembering` has kept."""
    for cached in _caches:
        cached.cache_clear()
