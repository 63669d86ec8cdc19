"""The triple decomposition as an expert writes it in NumPy: plain sweeps, and sweeps on a compressed core."""
from __future__ import annotations

import math
from pathlib import Path

import numpy as np
import numpy.typing as npt
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from .script import fail

Array = npt.NDArray[np.floating]

# The paper's proximal weight λ, for data with an RMS of 1, and its extrapolation γ.
LAMBDA, GAMMA = 1e-3, 1.5
# An unfolding of a triple model has rank r² at most. The core keeps this many times r² directions of each mode, since
# the best model need not lie in the leading ones.
OVERSAMPLING = 1.25
# The fibres that are sampled for each index of the first mode: enough for its leading singular vectors, and few beside
# all that a large tensor has.
FIBRES_PER_INDEX = 16


def squared_norm(x: Array) -> float:
    return float(np.vdot(x, x))


def solve(gram: Array, rhs: Array) -> Array:
    """Return rhs·(gram + λI)⁻¹, overwriting both. Their transposes are in LAPACK's order, so nothing is copied."""
    gram.reshape(-1)[:: len(gram) + 1] += LAMBDA
    potrf, trsm = get_lapack_funcs("potrf", (gram,)), get_blas_funcs("trsm", (gram,))
    lower, failed = potrf(gram.T, lower=1, clean=0, overwrite_a=1)
    if failed:
        fail("OpenBLAS found the equations singular")
    half = trsm(1, lower, rhs.T, lower=1, overwrite_b=1)
    return trsm(1, lower, half, lower=1, trans_a=1, overwrite_b=1).T


class Sweeper:
    """Algorithm 1 with no design matrix: two products with the tensor in a sweep, the longest mode contracted first.

    Each factor is a matrix with a row for each index of its mode: a[i,(q,s)], b[j,(s,p)] and c[t,(p,q)].
    """

    def __init__(self, x: Array, rank: int, seed: int) -> None:
        """Start from Gaussian factors that suit a tensor with an RMS of 1. The modes are sorted by size."""
        x = np.ascontiguousarray(x.transpose(np.argsort(x.shape, kind="stable")))
        random, dtype = np.random.default_rng(seed), x.dtype
        self.sizes, self.rank = x.shape, rank
        n1, n2, n3 = self.sizes
        self.x = x.reshape(n1 * n2, n3)
        self.factors = [(random.standard_normal((n, rank**2)) * rank**-0.5).astype(dtype) for n in self.sizes]
        self.bonds = [self.by_bond(factor) for factor in self.factors]
        self.partial = np.empty((n1 * n2, rank**2), dtype)

    def flops(self) -> float:
        (n1, n2, n3), r = self.sizes, self.rank
        return 4 * n1 * n2 * n3 * r**2 + 6 * n1 * n2 * r**3 + (n1 + n2 + n3) * (3 * r**4 + r**2) + 7 * r**6

    def regroup(self, matrix: Array, order: tuple[int, int, int, int]) -> Array:
        return np.ascontiguousarray(matrix.reshape([self.rank] * 4).transpose(order)).reshape(matrix.shape)

    def by_bond(self, factor: Array) -> Array:
        """Return UᵀU with a row for each pair of indices of U's first bond, and a column for each of its second."""
        return self.regroup(factor.T @ factor, (0, 2, 1, 3))

    def update(self, mode: int, rhs: Array) -> None:
        factor = self.factors[mode]
        gram = self.regroup(self.bonds[(mode + 1) % 3] @ self.bonds[(mode + 2) % 3], (2, 0, 3, 1))
        target = solve(gram, LAMBDA * factor + rhs.reshape(factor.shape))
        target *= GAMMA
        factor *= 1 - GAMMA
        factor += target
        self.bonds[mode] = self.by_bond(factor)

    def __call__(self) -> None:
        (n1, n2, _), r = self.sizes, self.rank
        a, b, c = self.factors[0].reshape(n1, r, r), self.factors[1].reshape(n2, r, r), self.factors[2]
        slices = np.matmul(self.x, c, out=self.partial).reshape(n1, n2 * r, r)  # [i,(j,p),q]
        ring = np.ascontiguousarray(slices.swapaxes(1, 2)).reshape(n1 * r, n2 * r)  # [(i,q),(j,p)]
        self.update(0, ring @ b.swapaxes(1, 2).reshape(n2 * r, r))
        self.update(1, (ring.T @ a.reshape(n1 * r, r)).reshape(n2, r, r).swapaxes(1, 2))
        np.matmul(b.swapaxes(1, 2).reshape(n2 * r, r), a.swapaxes(1, 2), out=slices)  # a·b, as [i,(j,p),q]
        self.update(2, self.x.T @ self.partial)

    def run(self, sweeps: int) -> None:
        for _ in range(sweeps):
            self()

    def squared_error(self) -> float:
        """Return ‖X − model‖² after a sweep, which leaves the product of the first two factors in `partial`."""
        residual = self.partial @ self.factors[2].T
        residual -= self.x
        return squared_norm(residual)


def check_sweeper() -> None:
    """Hold one sweep and its error against the paper's formulas, with each design matrix formed in full."""
    x = np.random.default_rng(0).standard_normal((4, 5, 6))
    sweeper = Sweeper(x, 2, 1)
    cores = [factor.reshape(-1, 2, 2).copy() for factor in sweeper.factors]
    sweeper()
    for mode in range(3):
        design = np.einsum("jsp,tpq->qsjt", cores[(mode + 1) % 3], cores[(mode + 2) % 3]).reshape(4, -1)
        old = cores[mode].reshape(-1, 4)
        rhs = x.transpose(np.roll(range(3), -mode)).reshape(len(old), -1) @ design.T + LAMBDA * old
        old += GAMMA * (rhs @ np.linalg.inv(design @ design.T + LAMBDA * np.eye(4)) - old)
        if not np.allclose(old, sweeper.factors[mode], rtol=1e-8):
            fail("the NumPy sweep does not give the paper's iterates")
    if not math.isclose(sweeper.squared_error(), squared_norm(x - np.einsum("iqs,jsp,tpq->ijt", *cores))):
        fail("the NumPy sweep does not give its model's error")


def leading_basis(fibres: Array, count: int) -> Array:
    """Return so many leading left singular vectors of a matrix, from the Gram matrix of its short side."""
    wide = fibres.shape[0] <= fibres.shape[1]
    short = fibres if wide else fibres.T
    vectors = np.linalg.eigh(short @ short.T)[1][:, -count:]  # eigenvalues rise
    return np.ascontiguousarray(vectors if wide else np.linalg.qr(fibres @ vectors)[0])


def compress(x: Array, side: int, random: np.random.Generator) -> Array:
    """Return the float32 core of a sequentially truncated HOSVD, whose first basis comes from a sample of fibres."""
    core, sampling = x.astype(np.float32), True
    for n in x.shape:
        # Each step takes the slowest mode and leaves it as the fastest, so no unfolding needs a copy.
        unfolding, others = core.reshape(n, -1), core.shape[1:]
        if n <= side:
            core = unfolding.T.reshape(*others, n)
            continue
        fibres, wanted = unfolding, FIBRES_PER_INDEX * n
        if sampling and wanted < unfolding.shape[1]:
            fibres = unfolding.take(np.sort(random.choice(unfolding.shape[1], wanted, replace=False)), axis=1)
        core, sampling = (unfolding.T @ leading_basis(fibres, side)).reshape(*others, -1), False
    return core


def fit_compressed(path: Path, rank: int, sweeps: int, seed: int) -> float:
    """Compress the tensor in a .npy file, sweep on its core, and return the relative error on the whole tensor.

    The bases are orthonormal, so ‖X − model‖² = ‖X‖² − ‖core‖² + ‖core − the core's model‖².
    """
    x = np.load(path, mmap_mode="r")
    core = compress(x, int(OVERSAMPLING * rank**2), np.random.default_rng(seed)).astype(np.float64)
    total, kept = squared_norm(x), squared_norm(core)
    mean_square = kept / core.size
    sweeper = Sweeper(core / math.sqrt(mean_square), rank, seed)
    sweeper.run(sweeps)
    return math.sqrt(max(total - kept + mean_square * sweeper.squared_error(), 0) / total)
