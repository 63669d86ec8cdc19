#!/usr/bin/env python3
"""Leave each part of the self-tuning recovery out in turn, and print a Markdown table of what that costs.

A figure is the error without the part over the error with it, as the median over the masks of one case. It needs NumPy,
SciPy, Pillow and Go. See docs/benchmarks.md.
"""
from __future__ import annotations

import os
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from support import program, script
from support.gaps import CASES, Problem
from support.markdown import print_table

import numpy as np

NOTABLE = 0.01  # a change of the error by less is within what another seed does


def costs(command: str, folder: Path, problem: Problem, seed: int, threads: int) -> dict[str, float]:
    """Return for each part the factor by which the error grows without it."""
    np.save(folder / "given.npy", problem.given)
    np.save(folder / "skip.npy", np.isnan(problem.truth))
    parts = program.output(command, f"-seed={seed}", f"-threads={threads}", str(folder)).splitlines()
    whole = problem.error(np.load(folder / "whole.npy"))
    return {part: problem.error(np.load(folder / f"{part}.npy")) / whole for part in parts}


def print_report(results: dict[str, dict[str, float]]) -> None:
    def row(part: str, by_case: dict[str, float]) -> list[str]:
        most, factors = max(by_case, key=lambda name: by_case[name]), by_case.values()
        helps, harms = sum(f > 1 + NOTABLE for f in factors), sum(f < 1 - NOTABLE for f in factors)
        return [part, str(helps), str(harms), f"{by_case[most]:.3f}", f"{CASES[most].title}, {CASES[most].gaps.title}"]

    print_table(["part", "cases it helps", "cases it harms", "most that the error grows without it", "on"],
                (row(part, by_case) for part, by_case in results.items()))


def main() -> None:
    parser = script.new_parser(__doc__, times_tdbench=False)
    script.add_case_flags(parser)
    options = parser.parse_args()
    cases = script.chosen(CASES, options)

    results: dict[str, dict[str, float]] = defaultdict(dict)
    with tempfile.TemporaryDirectory() as scratch:
        command = os.path.join(scratch, "leaveout.exe" if os.name == "nt" else "leaveout")
        program.output("go", "build", "-o", command, "./recovery/internal/leaveout", cwd=script.ROOT)
        for name, case, truth in script.with_data(cases, lambda case: case.source(options.data)):
            runs = [costs(command, Path(scratch), case.problem(truth, seed), seed, options.threads)
                    for seed in range(options.repeats)]
            for part in runs[0]:
                results[part][name] = median(run[part] for run in runs)
            print(*(f"  {part}: {by_case[name]:.3f}" for part, by_case in results.items()), sep="\n", file=sys.stderr)
    print(f"Masks for each case: {options.repeats}. A part helps or harms if the error changes by {NOTABLE:.0%}.")
    print_report(results)


if __name__ == "__main__":
    script.start(main)
