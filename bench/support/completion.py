"""The usual ways to fill a tensor's gaps, which are its NaNs."""
from __future__ import annotations

import math
from functools import partial
from itertools import combinations
from typing import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from .datasets import Tensor

MODES = (0, 1, 2)
# The factors by which the penalty ρ of ADMM grows in a step. Slow growth comes nearer to the minimum. Fast growth
# freezes the fill before it overfits, which pays where much is truncated.
SLOW, FAST = 1.05, 1.1
# The settings of LRTC-TNN: the share θ of each unfolding's singular values that the norm leaves out, and the growth.
SETTINGS = ((0.05, SLOW), (0.1, SLOW), (0.25, SLOW), (0.2, FAST), (0.3, FAST), (0.4, FAST))
# The threshold on singular values falls from ‖X‖, which none reaches, to this share of it, where the fill has settled.
LAST_THRESHOLD = 5e-4
# Conjugate gradients need about as many steps as the longest gap has entries, and a few times that for a hole.
MOST_CG_STEPS = 1000


def harmonic(x: Tensor, modes: tuple[int, ...]) -> Tensor:
    """Return the fill that minimises the squared differences of neighbours along the modes.

    With D the matrix of those differences, it solves (DᵀD·x)[gaps] = 0. A gap that no path of neighbours joins to an
    observed entry keeps the mean.
    """
    def differences(mode: int) -> sparse.spmatrix:
        n = x.shape[mode]
        along = sparse.eye(n - 1, n, 1) - sparse.eye(n - 1, n)
        slower, faster = sparse.eye(math.prod(x.shape[:mode])), sparse.eye(math.prod(x.shape[mode + 1:]))
        return sparse.kron(sparse.kron(slower, along, "csr"), faster, "csr")

    gaps, mean = np.isnan(x).ravel(), np.nanmean(x)
    centred = np.nan_to_num(x - mean).ravel()
    every = sparse.vstack([differences(mode) for mode in modes], "csc")
    unknown = every[:, gaps]
    rhs = -(unknown.T @ (every @ centred))
    centred[gaps], _ = cg((unknown.T @ unknown).tocsr(), rhs, atol=0, maxiter=MOST_CG_STEPS)
    return centred.reshape(x.shape) + mean


def shrink(matrix: Tensor, threshold: float, spared: int) -> Tensor:
    """Drop the singular values below the threshold, and lower the others by it, but for the `spared` largest.

    The singular vectors come from the Gram matrix of the short side.
    """
    wide = matrix.shape[0] <= matrix.shape[1]
    short = matrix if wide else matrix.T
    eigenvalues, basis = np.linalg.eigh(short @ short.T)  # in rising order
    above = eigenvalues > threshold**2
    basis, factors = basis[:, above], 1 - threshold / np.sqrt(eigenvalues[above])
    factors[max(len(factors) - spared, 0):] = 1
    result = np.linalg.multi_dot([basis * factors, basis.T, short])
    return result if wide else result.T


def low_rank(x: Tensor, truncation: float, growth: float) -> Tensor:
    """Return the fill that minimises the sum of the unfoldings' truncated nuclear norms, by ADMM.

    With no truncation this is HaLRTC (Liu, Musialski, Wonka and Ye 2013), and otherwise LRTC-TNN (Chen, Yang and Sun
    2020). With scaled multipliers Uₖ = Yₖ/ρ, a step is

        Mₖ ← shrink(X + Uₖ) along mode k;    X[gaps] ← mean(Mₖ − Uₖ);    Uₖ ← Uₖ + X − Mₖ
    """
    gaps = np.isnan(x)
    fill = np.ascontiguousarray(np.where(gaps, np.nanmean(x), x))
    multipliers = [np.zeros(x.shape) for _ in MODES]
    norm = float(np.linalg.norm(fill))
    for step in range(math.ceil(-math.log(LAST_THRESHOLD, growth))):
        for mode, multiplier in enumerate(multipliers):
            slices = (fill + multiplier).swapaxes(0, mode)
            spared = math.ceil(truncation * len(slices))
            shrunk = shrink(slices.reshape(len(slices), -1), norm / growth**step, spared)
            multiplier -= shrunk.reshape(slices.shape).swapaxes(0, mode)
        np.copyto(fill, sum(multipliers) / -len(MODES), where=gaps)
        for multiplier in multipliers:
            multiplier += fill
            multiplier /= growth
    return fill


def baselines(shape: tuple[int, ...]) -> dict[str, Callable[[Tensor], Tensor]]:
    """Return every method for a tensor of this shape at each of its settings, by name."""
    methods: dict[str, Callable[[Tensor], Tensor]] = {"HaLRTC": partial(low_rank, truncation=0, growth=SLOW)}
    for truncation, growth in SETTINGS:
        methods[f"LRTC-TNN, θ = {truncation}"] = partial(low_rank, truncation=truncation, growth=growth)
    with_neighbours = [mode for mode in MODES if shape[mode] > 1]
    for count in range(1, len(with_neighbours) + 1):
        for modes in combinations(with_neighbours, count):
            methods[f"harmonic along {', '.join(map(str, modes))}"] = partial(harmonic, modes=modes)
    return methods
