#!/usr/bin/env python3
"""Time how soon "tdbench fit" reaches an answer, beside two NumPy peers, and print Markdown tables.

The plain peer does a fixed number of sweeps of Algorithm 1, and its error is the target. The compressing peer does as
many on a compressed core. tdbench is timed as a whole process. It needs NumPy, SciPy, Pillow and threadpoolctl, and Go
unless --tdbench is given. See docs/benchmarks.md.
"""
from __future__ import annotations

import math
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import Callable

from support import blas, datasets, peers, program, script
from support.datasets import Source, Tensor
from support.markdown import figure, over_cases, print_table, shape_of, typical

import numpy as np

# The peers' sweeps, by the first part of a case's name. Plain sweeps on a large tensor take a tenth of a second each.
SWEEPS = {"small": 300, "large": 100}
# The target lies this much above the plain peer's error. If that peer has converged, no fit gets below it.
TARGET_MARGIN = 1e-4
# A model may miss the target by this share of it, which is the rounding in a measured error.
ROUNDING = 1e-6
# The slope of a synthetic field's power spectrum: a little steeper than the 11/3 of turbulence.
SLOPE = 14 / 3


@dataclass(frozen=True)
class Case:
    title: str
    source: Source
    rank: int


GROUPS = {
    "small/development": "Small tensors that the fit was tuned on",
    "small/other": "Other small tensors",
    "large/development": "Large tensors of the kinds that the fit was tuned on",
    "large/other": "Other large tensors",
}
CASES = {
    "small/development/faces-6/r10": Case("ORL person 6", datasets.faces([6]), 10),
    "small/development/faces-6/r16": Case("ORL person 6", datasets.faces([6]), 16),
    "small/development/abilene-2003/r7": Case("Abilene 2003", datasets.abilene_2003, 7),
    "small/development/butterfly/r7": Case("McGill butterfly", datasets.photograph("butterfly"), 7),
    "small/other/faces-2/r8": Case("ORL person 2", datasets.faces([2]), 8),
    "small/other/faces-5/r13": Case("ORL person 5", datasets.faces([5]), 13),
    "small/other/abilene-2004/r5": Case("Abilene 2004", datasets.abilene_2004, 5),
    "small/other/hangzhou/r6": Case("Hangzhou metro", datasets.hangzhou, 6),
    "small/other/grapes/r5": Case("McGill grapes", datasets.photograph("grapes"), 5),
    "small/other/flowerbed/r9": Case("McGill flower bed", datasets.photograph("flowerbed"), 9),
    "small/other/amino-acids/r3": Case("amino acids", datasets.amino_acids, 3),
    "large/development/video/r6": Case(
        "video of the flower bed", datasets.panned("mcgill/flowerbed.jpg", (240, 320, 300), (75, 150)), 6),
    "large/development/field-cube/r6": Case("synthetic field", datasets.random_field((256, 256, 256), SLOPE, 10), 6),
    "large/development/field-slab/r8": Case("synthetic field", datasets.random_field((600, 500, 40), SLOPE, 11), 8),
    "large/development/faces/r7": Case("80 ORL faces, enlarged", datasets.faces(range(1, 9), (336, 276)), 7),
    "large/other/video-grapes/r7": Case(
        "video of the grapes", datasets.panned("mcgill/grapes.jpg", (270, 360, 230), (-120, 60)), 7),
    "large/other/video-barbara/r5": Case(
        "video of Barbara", datasets.panned("pictures/barbara.png", (200, 200, 400), (100, 200)), 5),
    "large/other/field/r5": Case("rougher synthetic field", datasets.random_field((150, 420, 260), 11 / 3, 12), 5),
}


@dataclass(frozen=True)
class Fit:
    seconds: float
    error: float  # relative, on the whole tensor


def middle(fits: list[Fit]) -> Fit:
    return Fit(median(fit.seconds for fit in fits), median(fit.error for fit in fits))


def plain_fit(x: Tensor, rank: int, sweeps: int, seed: int) -> Fit:
    """Only the sweeps are timed."""
    sweeper = peers.Sweeper(x, rank, seed)
    start = time.perf_counter()
    sweeper.run(sweeps)
    seconds = time.perf_counter() - start
    return Fit(seconds, math.sqrt(sweeper.squared_error() / peers.squared_norm(x)))


def compressing_fit(path: Path, rank: int, sweeps: int, seed: int) -> Fit:
    """The time runs from opening the file to knowing the error."""
    start = time.perf_counter()
    error = peers.fit_compressed(path, rank, sweeps, seed)
    return Fit(time.perf_counter() - start, error)


def at_its_best(peer: Callable[[], Fit], threads: int) -> Fit:
    """Return the sooner of a peer's fits on one thread and on so many, since OpenBLAS is often faster on one."""
    fits: list[Fit] = []
    for count in {1, threads}:
        with blas.on_threads(count):
            fits.append(peer())
    return min(fits, key=lambda fit: fit.seconds)


def model_error(path: Path, x: Tensor) -> float:
    """Return the relative error of a saved model, from its definition."""
    with np.load(path) as model, blas.on_threads(1):
        a, b, c = (model[name].astype(np.float64) for name in "ABC")
        residual = np.tensordot(np.einsum("iqs,pjs->ijpq", a, b, optimize=True), c)
        residual -= x
        return math.sqrt(peers.squared_norm(residual) / peers.squared_norm(x))


@dataclass(frozen=True)
class Outcome:
    """The medians of a case."""

    title: str
    plain: Fit
    compressing: Fit
    targeted: Fit  # a run that misses the target counts as never reaching it
    default: Fit

    def sooner_than(self, peer: Fit) -> float:
        return peer.seconds / self.targeted.seconds


def measure(tdbench: program.Tdbench, case: Case, data: Tensor, sweeps: int, repeats: int, threads: int) -> Outcome:
    given, model = tdbench.scratch / "x.npy", tdbench.scratch / "model.npz"
    with blas.on_threads(1):
        x = np.ascontiguousarray(data / math.sqrt(peers.squared_norm(data) / data.size))
    np.save(given, x)

    def own_fit(seed: int, *flags: str) -> Fit:
        run = tdbench.timed("fit", str(given), f"--rank={case.rank}", f"--seed={seed}", f"--threads={threads}",
                            f"--out={model}", *flags)
        return Fit(run.seconds, model_error(model, x))

    plain = middle([at_its_best(partial(plain_fit, x, case.rank, sweeps, seed), threads) for seed in range(repeats)])
    target = plain.error * (1 + TARGET_MARGIN)
    compressing: list[Fit] = []
    targeted: list[Fit] = []
    default: list[Fit] = []
    for seed in range(repeats):
        compressing.append(at_its_best(partial(compressing_fit, given, case.rank, sweeps, seed), threads))
        fit = own_fit(seed, f"--target-error={target!r}")
        targeted.append(fit if fit.error <= target * (1 + ROUNDING) else Fit(math.inf, fit.error))
        default.append(own_fit(seed))
    title = f"{case.title}, {shape_of(x.shape)}, r = {case.rank}"
    return Outcome(title, plain, middle(compressing), middle(targeted), middle(default))


def print_group(title: str, outcomes: list[Outcome], sweeps: int) -> None:
    def error(fit: Fit) -> str:
        return figure(fit.error, digits=4)

    print(f"\n{title}, to the error E of {sweeps} plain sweeps:")
    header = ["data", "E", "tdbench, s", "plain, s", "sooner by", "compressing, s", "its error", "sooner by",
              "no target, s", "its error"]
    print_table(header, ([
        o.title, error(o.plain), figure(o.targeted.seconds) if math.isfinite(o.targeted.seconds) else "missed",
        figure(o.plain.seconds), figure(o.sooner_than(o.plain)),
        figure(o.compressing.seconds), error(o.compressing), figure(o.sooner_than(o.compressing)),
        figure(o.default.seconds), error(o.default),
    ] for o in outcomes))
    print(f"\n{over_cases(len(outcomes))}, tdbench reaches E {typical(o.sooner_than(o.plain) for o in outcomes)} times "
          f"sooner than plain sweeps, and {typical(o.sooner_than(o.compressing) for o in outcomes)} times sooner than "
          f"the compressing peer ends. With no target it takes "
          f"{typical(o.default.seconds / o.plain.seconds for o in outcomes)} of the plain sweeps' time, and ends at "
          f"{typical(o.default.error / o.plain.error for o in outcomes)} of E.")


def sweeps_for(name: str) -> int:
    return SWEEPS[name.split("/")[0]]


def main() -> None:
    parser = script.new_parser(__doc__)
    script.add_case_flags(parser)
    options = parser.parse_args()
    cases = script.chosen(CASES, options)

    library = blas.describe()
    blas.keep_freed_memory()
    peers.check_sweeper()
    with program.prepared(options.tdbench) as tdbench:
        outcomes = {name: measure(tdbench, case, data, sweeps_for(name), options.repeats, options.threads)
                    for name, case, data in script.with_data(cases, lambda case: case.source(options.data))}
        print(f"{tdbench.describe()}, `--threads {options.threads}`, beside {library}. "
              f"Seeds for each case: {options.repeats}.")
    for group, title in GROUPS.items():
        if members := [outcome for name, outcome in outcomes.items() if script.matches(group, name)]:
            print_group(title, members, sweeps_for(group))


if __name__ == "__main__":
    script.start(main)
