"""How many cores this process may keep busy."""

import math
import os
from contextlib import suppress
from pathlib import Path

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    """The least of the processor affinity, a container's CPU quota and `OMP_NUM_THREADS`."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1, *_quotas()]
    with suppress(ValueError):
        limits.append(int(os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]))
    return min(limit for limit in limits if limit > 0)


def _quotas() -> list[int]:
    """The CPU quotas of Linux's cgroups: this process's, those above it, and version 1's root."""
    group = Path()
    with suppress(OSError):
        group = Path(_MEMBERSHIP.read_text().rpartition("0::/")[2].strip())
    sources = [[_CGROUPS / folder / "cpu.max"] for folder in (group, *group.parents)]
    sources.append([_CGROUPS / "cpu" / f"cpu.cfs_{name}_us" for name in ("quota", "period")])
    quotas = []
    for files in sources:
        with suppress(OSError, ValueError):  # no such group, or its quota is "max"
            quota, period = map(int, " ".join(file.read_text() for file in files).split())
            quotas.append(math.ceil(quota / period))
    return quotas
