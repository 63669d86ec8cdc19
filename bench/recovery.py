#!/usr/bin/env python3
"""Set the default "tdbench recover" beside harmonic interpolation, HaLRTC and LRTC-TNN, and print Markdown tables.

Entries of public data are hidden, and each method fills them. The best baseline and its setting are picked with the
answers in hand. Each run has a mask and a seed of its own. It needs NumPy, SciPy, Pillow and threadpoolctl, and Go
unless --tdbench is given. See docs/benchmarks.md.
"""
from __future__ import annotations

import hashlib
import json
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Callable

from support import completion, datasets, program, script
from support.datasets import Source, Tensor
from support.markdown import figure, over_cases, print_table, shape_of, typical

import numpy as np
import numpy.typing as npt
from threadpoolctl import threadpool_limits

Mask = npt.NDArray[np.bool_]
Shape = tuple[int, ...]


@dataclass(frozen=True)
class Gaps:
    """A way to hide entries."""

    title: str
    draw: Callable[[Shape, np.random.Generator], Mask]


def scattered(share: float) -> Gaps:
    return Gaps(f"{share:.0%}", lambda shape, random: random.random(shape) < share)


def fibres(share: float, mode: int, name: str) -> Gaps:
    """Hide whole fibres along a mode."""
    def draw(shape: Shape, random: np.random.Generator) -> Mask:
        lost = random.random(shape[:mode] + (1,) + shape[mode + 1:]) < share
        return lost.repeat(shape[mode], mode)
    return Gaps(f"{share:.0%} of {name}", draw)


def boxes(count: int, size: Shape, name: str) -> Gaps:
    """Hide boxes of one size, which may overlap."""
    def draw(shape: Shape, random: np.random.Generator) -> Mask:
        hidden = np.zeros(shape, bool)
        for corner in random.integers(np.subtract(shape, size), size=(count, len(shape)), endpoint=True):
            hidden[tuple(slice(first, first + n) for first, n in zip(corner, size))] = True
        return hidden
    return Gaps(f"{count} {name}", draw)


@dataclass(frozen=True)
class Case:
    title: str
    source: Source
    gaps: Gaps


GROUPS = {"development": "Data that the method was developed on", "other": "Other data"}
CASES = {
    "development/faces-6/50": Case("ORL person 6", datasets.faces([6]), scattered(0.5)),
    "development/faces-6/90": Case("ORL person 6", datasets.faces([6]), scattered(0.9)),
    "development/butterfly/50": Case("McGill butterfly", datasets.photograph("butterfly"), scattered(0.5)),
    "development/grapes/80": Case("McGill grapes", datasets.photograph("grapes"), scattered(0.8)),
    "development/abilene-2003/50": Case("Abilene 2003", datasets.abilene_2003, scattered(0.5)),
    "development/hangzhou/30": Case("Hangzhou metro", datasets.hangzhou_with_gaps, scattered(0.3)),
    "development/hangzhou/70": Case("Hangzhou metro", datasets.hangzhou_with_gaps, scattered(0.7)),
    "development/hangzhou/90": Case("Hangzhou metro", datasets.hangzhou_with_gaps, scattered(0.9)),
    "development/hangzhou/days": Case("Hangzhou metro", datasets.hangzhou_with_gaps, fibres(0.3, 1, "station-days")),
    "other/faces-2/50": Case("ORL person 2", datasets.faces([2]), scattered(0.5)),
    "other/faces-5/80": Case("ORL person 5", datasets.faces([5]), scattered(0.8)),
    "other/flowerbed/70": Case("McGill flower bed", datasets.photograph("flowerbed"), scattered(0.7)),
    "other/flowerbed/holes": Case("McGill flower bed", datasets.photograph("flowerbed"),
                                  boxes(20, (10, 10, 3), "holes of 10×10")),
    "other/barbara/50": Case("Barbara", datasets.barbara, scattered(0.5)),
    "other/amino-acids/80": Case("amino acids", datasets.amino_acids, scattered(0.8)),
    "other/abilene-2004/60": Case("Abilene 2004", datasets.abilene_2004, scattered(0.6)),
    "other/abilene-2004/outages": Case("Abilene 2004", datasets.abilene_2004,
                                       boxes(400, (1, 1, 72), "outages of 72 steps")),
    "other/air/40": Case("AQI-36", datasets.air_quality, scattered(0.4)),
    "other/air/days": Case("AQI-36", datasets.air_quality, fibres(0.2, 1, "station-days")),
}


@dataclass(frozen=True)
class Problem:
    """A tensor with entries hidden. The truth may have gaps of its own, on which nothing is scored."""

    truth: Tensor
    given: Tensor

    def error(self, fill: Tensor) -> float:
        """Return the relative error on the hidden entries. Two such errors have the ratio of their RMSEs."""
        scored = np.isnan(self.given) & ~np.isnan(self.truth)
        return float(np.linalg.norm(fill[scored] - self.truth[scored]) / np.linalg.norm(self.truth[scored]))


@dataclass(frozen=True)
class Score:
    error: float
    baseline: str  # the best one
    baseline_error: float
    estimate: float  # validation_error over the true error, or NaN if there was none
    seconds: float
    megabytes: float

    @property
    def ratio(self) -> float:
        return self.error / self.baseline_error


def best_baseline(problem: Problem, cache: Path) -> tuple[float, str]:
    """Return the least error of any baseline, and its name. The cache's key covers the problem and the methods' code."""
    key = hashlib.sha256(Path(completion.__file__).read_bytes() + repr(problem.truth.shape).encode())
    key.update(problem.truth.tobytes() + problem.given.tobytes())
    path = cache / f"{key.hexdigest()}.json"
    if not path.exists():
        methods = completion.baselines(problem.truth.shape)
        script.write_json(path, {name: problem.error(fill(problem.given)) for name, fill in methods.items()})
    errors: dict[str, float] = json.loads(path.read_text(encoding="utf-8"))
    return min((error, name) for name, error in errors.items())


def score(tdbench: program.Tdbench, problem: Problem, seed: int, threads: int, cache: Path) -> Score:
    given, filled = tdbench.scratch / "given.npy", tdbench.scratch / "filled.npy"
    np.save(given, problem.given)
    run = tdbench.timed("recover", str(given), f"--out={filled}", f"--seed={seed}", f"--threads={threads}")
    fill, observed = np.load(filled), ~np.isnan(problem.given)
    if not np.isfinite(fill).all() or (fill[observed] != problem.given[observed]).any():
        script.fail("tdbench left a gap, or changed an observed entry")
    error = problem.error(fill)
    least, baseline = best_baseline(problem, cache)
    estimate = (run.report.get("validation_error") or math.nan) / error
    return Score(error, baseline, least, estimate, run.seconds, run.peak_bytes / 1e6)


def middle(scores: list[Score]) -> Score:
    """Return the errors of the mask that has the median ratio, or the worse of two, and the other figures' medians."""
    return replace(sorted(scores, key=lambda s: s.ratio)[len(scores) // 2],
                   estimate=float(np.median([s.estimate for s in scores])),  # NaN if any is
                   seconds=median(s.seconds for s in scores), megabytes=median(s.megabytes for s in scores))


def print_report(results: dict[str, tuple[Shape, Score]]) -> None:
    for group, title in GROUPS.items():
        members = [(CASES[name], *result) for name, result in results.items() if script.matches(group, name)]
        if not members:
            continue
        print(f"\n{title}:")
        header = ["data", "hidden", "best baseline", "its error", "tdbench", "ratio", "estimate", "seconds", "peak MB"]
        print_table(header, (
            [f"{case.title}, {shape_of(shape)}", case.gaps.title, s.baseline,
             *map(figure, (s.baseline_error, s.error, s.ratio, s.estimate, s.seconds, s.megabytes))]
            for case, shape, s in members))
        scores = [s for _, _, s in members]
        print(f"\n{over_cases(len(scores))}, the error is {typical(s.ratio for s in scores)} of the best baseline's, "
              f"the estimate is {typical(s.estimate for s in scores)} of the true error, "
              f"and a run takes {typical(s.seconds for s in scores)} seconds.")


def default_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "triple-bench"


def main() -> None:
    parser = script.new_parser(__doc__)
    script.add_case_flags(parser)
    parser.add_argument("--cache", type=Path, default=default_cache(), metavar="DIR",
                        help="the folder that keeps the baselines' errors for later runs (default: %(default)s)")
    options = parser.parse_args()
    cases = script.chosen(CASES, options)
    try:
        options.cache.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--cache: {error}")

    results: dict[str, tuple[Shape, Score]] = {}
    # The baselines get one thread, since idle workers of the BLAS spin and would take cores from tdbench.
    with program.prepared(options.tdbench) as tdbench, threadpool_limits(1):
        for name, case, truth in script.with_data(cases, lambda case: case.source(options.data)):
            scores: list[Score] = []
            for seed in range(options.repeats):
                hidden = case.gaps.draw(truth.shape, np.random.default_rng(seed))
                problem = Problem(truth, np.ascontiguousarray(np.where(hidden, np.nan, truth)))
                scores.append(score(tdbench, problem, seed, options.threads, options.cache))
            results[name] = truth.shape, middle(scores)
        print(f"{tdbench.describe()}, `--threads {options.threads}`. Masks for each case: {options.repeats}.")
    print_report(results)


if __name__ == "__main__":
    script.start(main)
