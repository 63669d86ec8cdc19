#!/usr/bin/env python3
"""Time tdbench and NumPy on OpenBLAS in turns, on the same work, and print Markdown tables.

It needs NumPy, SciPy and threadpoolctl, and Go unless --tdbench is given. It also writes openblas.json and
tdbench.json, both in the format of "tdbench bench". See docs/benchmarks.md.
"""
from __future__ import annotations

import argparse
import json
import math
import sys
import time
from pathlib import Path
from statistics import median
from typing import Callable, TypedDict

from support import blas, peers, program, script
from support.markdown import figure, over_cases, print_table, typical
from support.peers import Array

import numpy as np
from scipy import linalg

Step = Callable[[], object]

FORMAT = 1
KINDS = ("gemm", "gram", "solve", "sweep", "unfolded", "gemv", "gemvt", "potrf", "getrf", "geqrf")
FACTORISATIONS = {"potrf": 1 / 3, "getrf": 2 / 3, "geqrf": 4 / 3}  # their operations, in N³
SMALL_PRODUCT = 10**6  # multiply-adds, below which the microsecond of a call from Python shows
# Sweeps beside the standard ones, so that the median covers large tensors of low rank and sizes that fill no vector.
MORE_SWEEPS = ("sweep/400x400x400/r4", "sweep/1000x1000x40/r6", "sweep/37x501x90/r11", "sweep/61x67x71/r5")


class Result(TypedDict, total=False):
    case: str
    backend: str
    precision: int
    threads: int
    seconds: list[float]
    flops: float
    peak_gflops: float
    peak_gb_per_second: float


class Report(TypedDict):
    format: int
    program: str
    date: str
    cpu: str
    cores: int
    os: str
    arch: str
    results: list[Result]


def kind_of(case: str) -> str:
    return case.split("/")[0]


def sizes_of(case: str) -> list[int]:
    return [int(n) for n in case.split("/")[1].split("x")]


def section_of(case: str) -> str:
    """Return the title of a case's table. Only a mode longer than the product of the others compresses without loss."""
    if kind_of(case) in ("gemv", "gemvt", *FACTORISATIONS):
        return "gonum on our kernels"
    if kind_of(case) == "unfolded":
        return "Gram matrices of unfoldings"
    if kind_of(case) == "gemm" and math.prod(sizes_of(case)) < SMALL_PRODUCT:
        return "Small products, where Python's own call is much of NumPy's time"
    if kind_of(case) != "sweep":
        return "Products and solves"
    short, middle, long = sorted(sizes_of(case))
    return "Sweeps with a mode that can be compressed" if long > short * middle else "Sweeps"


def unfolded_gram(x: Array, mode: int) -> tuple[Step, float]:
    """Return the Gram matrix of an unfolding as calls of syrk on the tensor in place, and its operations."""
    n = x.shape[mode]
    syrk, total = linalg.get_blas_funcs("syrk", (x,)), np.zeros((n, n), x.dtype, order="F")
    slabs = [slab.T for slab in (x if mode == 1 else [x.reshape(n, -1) if mode == 0 else x.reshape(-1, n)])]

    def step() -> None:
        for index, slab in enumerate(slabs):
            syrk(1, slab, beta=min(index, 1), c=total, trans=mode != 2, overwrite_c=True)

    return step, x.size * (n + 1)


def factorisation(kind: str, square: Array) -> tuple[Step, float]:
    """Return a factorisation of a copy of a positive definite matrix, and its operations."""
    n = len(square)
    given = np.asfortranarray(square + square.T + 8 * n * np.eye(n, dtype=square.dtype))
    routine = linalg.get_lapack_funcs(kind, (given,))
    options = {"potrf": {"clean": False}, "getrf": {}, "geqrf": {"lwork": 128 * n}}[kind]  # room for blocks
    return lambda: routine(given, **options), FACTORISATIONS[kind] * n**3


def prepare(case: str, precision: int) -> tuple[Step, float]:
    """Return one operation of a case, whose name tdbench has accepted, and its floating-point operations."""
    kind, sizes, dtype = kind_of(case), sizes_of(case), np.dtype(f"float{precision}")
    random = np.random.default_rng(1)

    def gaussian(*shape: int) -> Array:
        return random.standard_normal(shape).astype(dtype)

    if kind == "sweep":
        sweeper = peers.Sweeper(gaussian(*sizes), int(case.rpartition("/r")[2]), seed=2)
        return sweeper, sweeper.flops()
    if kind == "unfolded":
        return unfolded_gram(gaussian(*sizes), int(case[-1]))
    if kind in FACTORISATIONS:
        return factorisation(kind, gaussian(sizes[0], sizes[0]))
    m, n = sizes[:2]
    if kind in ("gemv", "gemvt"):
        matrix = gaussian(m, n) if kind == "gemv" else gaussian(m, n).T
        x, y = gaussian(matrix.shape[1]), gaussian(matrix.shape[0])
        return lambda: np.dot(matrix, x, out=y), 2 * m * n
    if kind == "gemm":
        a, b, c = gaussian(m, sizes[2]), gaussian(sizes[2], n), gaussian(m, n)
        return lambda: np.matmul(a, b, out=c), 2 * math.prod(sizes)
    a, square = gaussian(m, n), gaussian(n, n)
    if kind == "gram":  # NumPy sees the transpose, and calls syrk
        return lambda: np.matmul(a.T, a, out=square), m * n * (n + 1)
    gram = square + square.T + 8 * n * np.eye(n, dtype=dtype)
    return lambda: peers.solve(gram.copy(), a.copy()), n * n * (n / 3 + 2 * m)


def time_step(step: Step, threads: int, duration: float) -> float:
    """Return the seconds of one operation, from at least two that follow a warm-up."""
    with blas.on_threads(threads):
        step()
        count, start = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - start) < duration or count < 2:
            step()
            count += 1
    return elapsed / count


def select(tdbench: str, patterns: str) -> list[str]:
    """Resolve --case as tdbench does, among the kinds that are timed here."""
    standard = [name for name in program.output(tdbench, "bench", "--list").split() if kind_of(name) in KINDS]
    cases: list[str] = []
    for pattern in script.patterns(patterns):
        cases += [name for name in (*standard, *MORE_SWEEPS) if script.matches(pattern, name)] or [pattern]
    for case in cases:
        if kind_of(case) not in KINDS:
            script.fail(f"there is no case {case!r} here; the kinds are {', '.join(KINDS)}")
    return list(dict.fromkeys(cases))


def measure(tdbench: str, options: argparse.Namespace, library: str) -> tuple[Report, Report]:
    """Return the reports of OpenBLAS and of tdbench, which take turns in every repeat of every case."""
    backend = options.backend or json.loads(program.output(tdbench, "info", "--json"))["backends"][0]
    command = [tdbench, "bench", "--json", "--quiet", "--repeats=1", f"--duration={options.duration:f}s",
               f"--backend={backend}", f"--precision={options.precision}"]
    command += [f"--threads={options.threads}"] if options.threads else []
    ours: dict[tuple[str, int, int], Result] = {}
    theirs: dict[tuple[str, int, int], Result] = {}
    for case in select(tdbench, options.case):
        if kind_of(case) in FACTORISATIONS and options.precision == "32":
            continue
        print(case, file=sys.stderr)
        prepared: dict[int, tuple[Step, float]] = {}
        for _ in range(options.repeats):
            report: Report = json.loads(program.output(*command, f"--case={case}"))
            for result in report["results"]:
                key = _, bits, threads = case, result["precision"], result["threads"]
                mine = ours.setdefault(key, {**result, "seconds": []})
                mine["seconds"] += result["seconds"]
                mine["peak_gflops"] = max(mine["peak_gflops"], result["peak_gflops"])
                mine["peak_gb_per_second"] = max(mine.get("peak_gb_per_second", 0), result.get("peak_gb_per_second", 0))

                step, flops = prepared[bits] = prepared.get(bits) or prepare(case, bits)
                peer = theirs.setdefault(key, Result(
                    case=case, backend="openblas", precision=bits, threads=threads, seconds=[], flops=flops))
                peer["seconds"].append(time_step(step, threads, options.duration))
    if not ours:
        script.fail("gonum's factorisations have no precision 32")
    return ({**report, "format": FORMAT, "program": library, "results": list(theirs.values())},
            {**report, "results": list(ours.values())})


def print_report(theirs: Report, ours: Report) -> None:
    """Print a table and a headline for each section, precision and number of threads.

    The peer has its best time on that many threads or fewer, since OpenBLAS is often faster on one.
    """
    tables: dict[tuple[int, int, str], list[tuple[str, float, float]]] = {}
    for mine in ours["results"]:
        case, bits, threads = mine["case"], mine["precision"], mine["threads"]
        peer = min(median(other["seconds"]) for other in theirs["results"]
                   if (other["case"], other["precision"]) == (case, bits) and other["threads"] <= threads)
        tables.setdefault((bits, threads, section_of(case)), []).append((case, median(mine["seconds"]), peer))
    for (bits, threads, section), rows in sorted(tables.items()):
        print(f"\n{section}, in float{bits} with `--threads {threads}`:")
        print_table(["case", "tdbench, ms", "NumPy, ms", "speed over NumPy"], (
            [f"`{case}`", figure(1e3 * own), figure(1e3 * peer), figure(peer / own)] for case, own, peer in rows))
        speeds = [peer / own for _, own, peer in rows]
        print(f"\n{over_cases(len(rows))}, tdbench is {typical(speeds)} times as fast as NumPy on OpenBLAS.")


def main() -> None:
    parser = script.new_parser(__doc__)
    parser.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="the folder for the two result files")
    parser.add_argument("--case", default="all", help=f"as for tdbench bench, among the kinds {', '.join(KINDS)}")
    parser.add_argument("--precision", default="64", metavar="BITS", help="64 (the default), 32 or 64,32")
    parser.add_argument("--threads", metavar="NUMBERS", help="as for tdbench bench (default: 1 and all cores)")
    parser.add_argument("--backend", metavar="NAME", help="tdbench's back end (default: the fastest)")
    parser.add_argument("--duration", type=float, default=0.05, metavar="SECONDS",
                        help="the least time of one timing (default 0.05)")
    parser.add_argument("--plot", metavar="FILE", help="draw the ratios in a .png or .svg")
    options = parser.parse_args()
    if not 0 < options.duration < math.inf:
        parser.error("--duration must be positive")
    if "," in (options.backend or ""):
        parser.error("--backend takes one name")
    if not options.out.is_dir():
        parser.error(f"the folder {options.out} does not exist")

    library = blas.describe()
    blas.keep_freed_memory()
    peers.check_sweeper()
    with program.prepared(options.tdbench) as tdbench:
        theirs, ours = measure(tdbench.path, options, library)
        paths = options.out / "openblas.json", options.out / "tdbench.json"
        for path, report in zip(paths, (theirs, ours)):
            script.write_json(path, report)
        print(f"{tdbench.describe(ours['results'][0]['backend'])}, beside {library}, on Gaussian data. "
              f"Runs for each case: {options.repeats}.")
        print_report(theirs, ours)
        if options.plot:
            program.output(tdbench.path, "compare", f"--plot={options.plot}", "--", *map(str, paths))


if __name__ == "__main__":
    script.start(main)
