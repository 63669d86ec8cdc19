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

from support import completion, program, script
from support.gaps import CASES, GROUPS, Problem, Shape
from support.markdown import figure, over_cases, print_table, shape_of, typical

import numpy as np
from threadpoolctl import threadpool_limits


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
    key.update(problem.truth.tobytes() + problem.given.tobytes() + problem.units.tobytes())
    path = cache / f"{key.hexdigest()}.json"
    if not path.exists():
        methods = completion.baselines(problem.truth.shape)
        given, units = problem.given / problem.units, problem.units
        script.write_json(path, {name: problem.error(units * fill(given)) for name, fill in methods.items()})
    errors: dict[str, float] = json.loads(path.read_text(encoding="utf-8"))
    return min((error, name) for name, error in errors.items())


def score(tdbench: program.Tdbench, problem: Problem, seed: int, threads: int, cache: Path) -> Score:
    given, unknown, filled = (tdbench.scratch / f"{name}.npy" for name in ("given", "unknown", "filled"))
    np.save(given, problem.given)
    flags = [f"--out={filled}", f"--seed={seed}", f"--threads={threads}"]
    if np.isnan(problem.truth).any():  # so that the estimate is for the entries that are scored
        np.save(unknown, np.isnan(problem.truth))
        flags.append(f"--skip={unknown}")
    run = tdbench.timed("recover", str(given), *flags)
    fill, observed = np.load(filled), ~np.isnan(problem.given)
    if not np.isfinite(fill[~np.isnan(problem.truth)]).all() or (fill[observed] != problem.given[observed]).any():
        script.fail("tdbench left a gap, or changed an observed entry")
    error = problem.error(fill)
    least, baseline = best_baseline(problem, cache)
    estimate = (run.report.get("validation_error") or math.nan) / replace(problem, units=np.ones((1, 1, 1))).error(fill)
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
            scores = [score(tdbench, case.problem(truth, seed), seed, options.threads, options.cache)
                      for seed in range(options.repeats)]
            results[name] = truth.shape, middle(scores)
        print(f"{tdbench.describe()}, `--threads {options.threads}`. Masks for each case: {options.repeats}.")
    print_report(results)


if __name__ == "__main__":
    script.start(main)
