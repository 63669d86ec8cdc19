#!/usr/bin/env python3
"""Time tdbench-mpi on one process and on several, each of one thread, and print Markdown tables.

It needs NumPy, SciPy, Pillow, MPI, and Go unless --tdbench names tdbench-mpi. See docs/scaling.md.
"""
from __future__ import annotations

import json
import os
import shlex
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from support import datasets, program, script
from support.markdown import figure, over_cases, print_table, shape_of, typical

import numpy as np

SLOPE = 11 / 3  # of the power spectrum: that of turbulence, as in the output of a simulation
# A run of more sweeps less one of fewer leaves out the start and the end. Their difference is even, since the passes over
# the tensor repeat every second sweep.
FEW_SWEEPS, MANY_SWEEPS = 2, 26


@dataclass(frozen=True)
class Cost:
    seconds: float
    exchanged: float  # bytes
    error: float


def fit(command: list[str], *flags: str) -> Cost:
    report = json.loads(program.output(*command, *flags, "--threads=1", "--json"))
    return Cost(report["seconds"], report["bytes_exchanged"], report["relative_error"])


def sweep(command: list[str]) -> Cost:
    few, many = (fit(command, "--method=mals", "--tol=0", f"--iters={n}") for n in (FEW_SWEEPS, MANY_SWEEPS))
    sweeps = MANY_SWEEPS - FEW_SWEEPS
    return Cost((many.seconds - few.seconds) / sweeps, (many.exchanged - few.exchanged) / sweeps, many.error)


def side_by_side(command: list[str], copies: int) -> float:
    """Return the seconds for which the machine is busy with each sweep, while independent runs share it."""
    with ThreadPoolExecutor(copies) as pool:
        return 1 / sum(1 / cost.seconds for cost in pool.map(sweep, [command] * copies))


def main() -> None:
    parser = script.new_parser(__doc__)
    parser.add_argument("--mpirun", default="mpirun", metavar="COMMAND", help="the launcher, with any flags (default: %(default)s)")
    parser.add_argument("--processes", type=script.positive, default=2, metavar="P", help="how many (default %(default)s)")
    parser.add_argument("--side", type=script.positive, default=400, metavar="N", help="of the cube (default %(default)s)")
    parser.add_argument("--rank", type=script.positive, default=8, metavar="R", help="of the model (default %(default)s)")
    options = parser.parse_args()
    shape = (options.side, options.side, options.side)
    with tempfile.TemporaryDirectory() as folder:
        tdbench, path = options.tdbench or os.path.join(folder, "tdbench-mpi"), Path(folder) / "x.npy"
        if not options.tdbench:
            program.output("go", "build", "-C", "mpi", "-o", tdbench, "./cmd/tdbench-mpi", cwd=script.ROOT)
        np.save(path, np.ascontiguousarray(datasets.random_field(shape, SLOPE, 0)(Path())))
        direct = [tdbench, "fit", str(path), f"--rank={options.rank}"]  # a launcher would bind all copies to one core
        one, several = ([*shlex.split(options.mpirun), "-n", str(n), *direct] for n in (1, options.processes))
        rounds = [(sweep(one), sweep(several), fit(one), fit(several), side_by_side(direct, options.processes))
                  for _ in range(options.repeats)]

    print(f"A synthetic field of {shape_of(shape)} at r = {options.rank}. Rounds: {options.repeats}.")
    rows = []
    for name, pairs in (("one sweep of `--method mals`", [r[0:2] for r in rounds]), ("the default fit", [r[2:4] for r in rounds])):
        rows.append([name, figure(median(a.seconds for a, _ in pairs)), figure(median(b.seconds for _, b in pairs)),
                     figure(median(a.seconds / b.seconds for a, b in pairs)), figure(median(b.exchanged for _, b in pairs) / 1e6)])
    print_table(["", "1 process, s", f"{options.processes} processes, s", "speed-up", "exchanged, MB"], rows)
    print(f"\nThe default fit ends at the error {figure(rounds[0][2].error, 4)} on one process, and {figure(rounds[0][3].error, 4)}"
          f" on {options.processes}.")
    print(f"\n{over_cases(1)}, they sweep at {typical(r[4] / r[1].seconds for r in rounds)} of the throughput of as many independent runs.")


if __name__ == "__main__":
    script.start(main)
