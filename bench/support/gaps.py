"""The cases of recovery: public data, and ways to hide some of it."""
from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np
import numpy.typing as npt

from . import datasets
from .datasets import Source, Tensor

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


def slices(share: float, mode: int, name: str) -> Gaps:
    """Hide whole slices of a mode."""
    def draw(shape: Shape, random: np.random.Generator) -> Mask:
        hidden = np.zeros(shape, bool)
        np.moveaxis(hidden, mode, 0)[random.permutation(shape[mode])[:round(share * shape[mode])]] = True
        return hidden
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
    mixed_units: bool = False  # along mode 1

    def problem(self, truth: Tensor, seed: int) -> Problem:
        hidden = self.gaps.draw(truth.shape, np.random.default_rng(seed))
        units = np.nanstd(truth, axis=0, keepdims=True) if self.mixed_units else np.ones((1, 1, 1))
        return Problem(truth, np.ascontiguousarray(np.where(hidden, np.nan, truth)), units)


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
    "development/dongsi/outages": Case("Dongsi", datasets.dongsi, boxes(200, (24, 1, 1), "outages of a day"), True),
    "development/grapes/holes": Case("McGill grapes", datasets.photograph("grapes"), boxes(25, (12, 12, 3), "holes of 12×12")),
    "development/barbara/50": Case("Barbara", datasets.barbara, scattered(0.5)),
    "development/abilene-2004/60": Case("Abilene 2004", datasets.abilene_2004, scattered(0.6)),
    "development/abilene-2004/outages": Case("Abilene 2004", datasets.abilene_2004,
                                             boxes(400, (1, 1, 72), "outages of 72 steps")),
    "development/air/40": Case("AQI-36", datasets.air_quality, scattered(0.4)),
    "development/air/days": Case("AQI-36", datasets.air_quality, fibres(0.2, 1, "station-days")),
    "development/air/blackouts": Case("AQI-36", datasets.air_quality, slices(0.1, 0, "days, at every station")),
    "other/faces-2/50": Case("ORL person 2", datasets.faces([2]), scattered(0.5)),
    "other/faces-5/80": Case("ORL person 5", datasets.faces([5]), scattered(0.8)),
    "other/flowerbed/70": Case("McGill flower bed", datasets.photograph("flowerbed"), scattered(0.7)),
    "other/flowerbed/holes": Case("McGill flower bed", datasets.photograph("flowerbed"),
                                  boxes(20, (10, 10, 3), "holes of 10×10")),
    "other/amino-acids/80": Case("amino acids", datasets.amino_acids, scattered(0.8)),
    "other/seattle/outages": Case("Seattle", datasets.seattle, boxes(40, (60, 1, 1), "outages of 60 hours"), True),
}


@dataclass(frozen=True)
class Problem:
    """A tensor with entries hidden. The truth may have gaps of its own, on which nothing is scored."""

    truth: Tensor
    given: Tensor
    units: Tensor  # by which entries are divided to be scored

    def error(self, fill: Tensor) -> float:
        """Return the relative error on the hidden entries. Two such errors have the ratio of their RMSEs."""
        scored = np.isnan(self.given) & ~np.isnan(self.truth)
        misses, sizes = (fill - self.truth) / self.units, self.truth / self.units
        return float(np.linalg.norm(misses[scored]) / np.linalg.norm(sizes[scored]))
