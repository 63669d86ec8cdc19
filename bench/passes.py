#!/usr/bin/env python3
"""Count how often "tdbench fit" reads a .npy that is larger than memory, and print a Markdown table.

It writes a triple model plus noise, by default a fifth larger than this machine's memory, and removes it afterwards.
It needs Linux and NumPy, and Go unless --tdbench is given. See docs/benchmarks.md.
"""
from __future__ import annotations

import math
import os
import resource
import shutil
import tempfile
from pathlib import Path
from statistics import median

from support import program, script
from support.markdown import figure, over_cases, print_table, shape_of, typical

import numpy as np

SIDE = 1000  # of a slice
RANK = 4
NOISE = 0.1  # beside a model of about unit size
BLOCK_BYTES = 512  # the unit in which Linux counts what a process reads


def write_tensor(path: Path, slices: int) -> None:
    """Write a slice at a time."""
    random = np.random.default_rng(0)
    b, c = random.standard_normal((2, SIDE, RANK, RANK)) / math.sqrt(RANK)
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (slices, SIDE, SIDE)})
        for _ in range(slices):
            a = random.standard_normal((RANK, RANK)) / math.sqrt(RANK)
            values = np.einsum("qs,jsp->jpq", a, b).reshape(SIDE, -1) @ c.reshape(SIDE, -1).T
            values += NOISE * math.sqrt(12) * (random.random((SIDE, SIDE)) - 0.5)
            file.write(values.astype("<f8", copy=False).data)


def evict(path: Path) -> None:
    """Drop a file from the system's cache."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def bytes_read() -> int:
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_inblock * BLOCK_BYTES


def main() -> None:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    parser = script.new_parser(__doc__)
    parser.add_argument("--slices", type=script.positive, default=math.ceil(1.2 * memory / (8 * SIDE * SIDE)), metavar="N",
                        help=f"the number of {SIDE}×{SIDE} slices, of 8 MB each (default here: %(default)s)")
    parser.add_argument("--folder", type=Path, default=Path.cwd(), metavar="DIR",
                        help="where to write the file, on a disk (default: the current folder)")
    options = parser.parse_args()
    size = 8 * SIDE * SIDE * options.slices
    if not options.folder.is_dir() or shutil.disk_usage(options.folder).free < size:
        script.fail(f"{options.folder} is no folder with {figure(size / 1e9)} GB free; name another with --folder")

    reads: list[int] = []
    runs: list[program.Run] = []
    with program.prepared(options.tdbench) as tdbench, tempfile.TemporaryDirectory(dir=options.folder) as folder:
        path = Path(folder) / "x.npy"
        write_tensor(path, options.slices)
        for seed in range(options.repeats):
            evict(path)
            before = bytes_read()
            runs.append(tdbench.timed("fit", str(path), f"--rank={RANK}", f"--seed={seed}"))
            reads.append(bytes_read() - before)
        print(f"{tdbench.describe()}, with {figure(memory / 1e9)} GB of memory. Seeds: {options.repeats}.")
    print_table(["tensor", "file, GB", "read, GB", "seconds", "error"], [[
        shape_of((options.slices, SIDE, SIDE)), figure(size / 1e9), figure(median(reads) / 1e9),
        figure(median(run.seconds for run in runs)), figure(median(run.report["relative_error"] for run in runs))]])
    print(f"\n{over_cases(1)}, the file is read {typical(read / size for read in reads)} times.")


if __name__ == "__main__":
    script.start(main)
