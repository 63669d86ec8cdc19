"""Running NumPy on OpenBLAS at its best."""
from __future__ import annotations

import ctypes
import os
import platform
import time
from contextlib import contextmanager
from typing import Iterator

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from .script import fail, warn

# OpenBLAS's idle workers spin for about half of this, and would take cores from whatever is timed next.
SPIN_SECONDS = 0.2


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    """Limit the threads of the BLAS, and afterwards wait for them to sleep."""
    with threadpool_limits(count):
        yield
    if count > 1:
        time.sleep(SPIN_SECONDS)


def keep_freed_memory() -> None:
    """Have glibc reuse NumPy's temporaries, which would otherwise fault their pages in at every sweep."""
    if platform.libc_ver()[0] == "glibc":
        m_trim_threshold, m_mmap_max = -1, -4
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(m_mmap_max, 0)
        mallopt(m_trim_threshold, 2**31 - 1)


def describe() -> str:
    """Name the library and the kernel that it chose for this CPU."""
    found = {f"OpenBLAS {lib['version']}, kernel {lib.get('architecture')}"
             for lib in threadpool_info() if lib["internal_api"] == "openblas"}
    if not found:
        fail("this NumPy does not run on OpenBLAS")
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        if name in os.environ:
            warn(f"{name} overrides OpenBLAS's own choice; try env -u {name}")
    return f"{' and '.join(sorted(found))}, NumPy {np.__version__}"
