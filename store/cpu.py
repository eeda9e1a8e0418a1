"""A way round NumPy's AVX-512 sort, which on AMD Zen 4 is five times slower than its AVX2 sort."""

import os
from functools import cache
from pathlib import Path

_SWITCH = "NPY_DISABLE_CPU_FEATURES"
_ZEN4_FAMILY = "25"


@cache
def _is_zen4() -> bool:
    try:
        with Path("/proc/cpuinfo").open() as lines:
            first_core = lines.read(8192).split("\n\n")[0]
    except OSError:
        return False
    fields = (line.partition(":") for line in first_core.splitlines())
    facts = {name.strip(): value.strip() for name, _, value in fields}
    return (
        facts.get("vendor_id") == "AuthenticAMD"
        and facts.get("cpu family") == _ZEN4_FAMILY
        and "avx512f" in facts.get("flags", "")
    )


def numpy_sorts_slowly() -> bool:
    return _is_zen4() and _SWITCH not in os.environ


def fast_numpy_environment() -> dict[str, str]:
    """Variables for a process of our own. They count only if set before NumPy is imported."""
    if not _is_zen4():
        return {}
    return {_SWITCH: os.environ.get(_SWITCH, "X86_V4 AVX512_ICL AVX512_SPR")}
