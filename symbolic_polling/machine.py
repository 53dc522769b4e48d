"""The cores and the memory that this process may use. In a container, those are less than the machine has."""

from contextlib import suppress
from functools import cache
from pathlib import Path

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_FILES = {  # by controller, for control groups of version 2 and 1: the limit, the use, and the cache that can go
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


@cache
def cores() -> int:
    import loky

    return int(loky.cpu_count())


def free_memory() -> int:
    """Return the bytes that are left on the machine, and in each control group that holds this process."""
    import psutil

    free = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controller, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents) if controller in _FILES else ():
                with suppress(OSError, ValueError):  # no such group here, or no limit
                    free.append(_left_in(_GROUPS / controller / folder, *_FILES[controller]))
    return max(0, min(free))


def _left_in(group: Path, limit: str, usage: str, cache: str) -> int:
    statistics = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
    return int((group / limit).read_text()) - int((group / usage).read_text()) + int(statistics.get(cache, 0))
