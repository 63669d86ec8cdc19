"""The public data as float64 tensors, and large tensors made from it. docs/benchmarks.md lists the files."""
from __future__ import annotations

from pathlib import Path
from typing import Callable, Iterable

import numpy as np
import numpy.typing as npt
from scipy.fft import idctn
from scipy.io import loadmat

from .script import require

Tensor = npt.NDArray[np.float64]
# A source reads or makes a tensor, given the folder of the data. It raises FileNotFoundError if a file is absent.
Source = Callable[[Path], Tensor]


def _pixels(path: Path, mode: str, size: tuple[int, int] | None = None) -> Tensor:
    """Return a picture in one of PIL's modes, at its own size or with so many rows and columns."""
    require(PIL="Pillow")
    from PIL import Image  # here, since only pictures need it

    with Image.open(path) as file:
        picture = file.convert(mode)
    if size:
        picture = picture.resize((size[1], size[0]), Image.BICUBIC)
    return np.array(picture, np.float64)


def _variable(path: Path, name: str) -> Tensor:
    with path.open("rb") as file:
        value = loadmat(file)[name]
    if value.dtype.names:  # an object of the Tensor Toolbox
        value = value["data"].item()
    return np.array(value, np.float64)


def faces(people: Iterable[int], size: tuple[int, int] | None = None) -> Source:
    """Row × column × picture: the ten ORL faces of each person."""
    names = [f"orl/s{person}/{pose}.pgm" for person in people for pose in range(1, 11)]
    return lambda data: np.dstack([_pixels(data / name, "L", size) for name in names])


def photograph(name: str) -> Source:
    """Row × column × colour: a McGill photograph at the paper's size."""
    return lambda data: _pixels(data / "mcgill" / f"{name}.jpg", "RGB", (150, 200))


def barbara(data: Path) -> Tensor:
    """Row × column × 1: the lower right quarter, which has the most texture."""
    return _pixels(data / "pictures" / "barbara.png", "L")[256:, 256:, None]


def panned(name: str, shape: tuple[int, int, int], travel: tuple[int, int]) -> Source:
    """Row × column × frame: a window that moves by so many rows and columns across the middle of a grey picture."""
    def read(data: Path) -> Tensor:
        picture = _pixels(data / name, "L")
        windows = np.lib.stride_tricks.sliding_window_view(picture, shape[:2])
        rows, cols = ((room - way) // 2 + np.arange(shape[2]) * way // shape[2]
                      for room, way in zip(windows.shape, travel))
        return np.ascontiguousarray(np.moveaxis(windows[rows, cols], 0, 2))
    return read


def random_field(shape: tuple[int, int, int], slope: float, seed: int) -> Source:
    """A Gaussian field with power |k|^−slope at frequency k, which levels off for waves as long as the tensor."""
    def make(_: Path) -> Tensor:
        u, v, w = np.meshgrid(*(np.arange(n) / n for n in shape), indexing="ij", sparse=True)
        corner = 2 / max(shape)
        amplitude = (u * u + v * v + corner**2 + w * w) ** (-slope / 4)
        return idctn(np.random.default_rng(seed).normal(scale=amplitude), norm="ortho", overwrite_x=True)
    return make


def _by_router(flows: Tensor, routers: int) -> Tensor:
    return np.moveaxis(flows.reshape(-1, routers, routers), 0, 2)


def abilene_2003(data: Path) -> Tensor:
    """Origin × destination × time."""
    return _by_router(_variable(data / "abilene" / "SAND_TM_Estimation_Data.mat", "X"), 11)


def abilene_2004(data: Path) -> Tensor:
    """Origin × destination × time."""
    with (data / "abilene2004" / "AbileneTM").open(encoding="ascii") as file:
        return _by_router(np.loadtxt(file), 12)


def hangzhou(data: Path) -> Tensor:
    """Station × time × day. A count of 0 stands for no reading."""
    return _variable(data / "traffic" / "hangzhou.mat", "tensor").swapaxes(1, 2)


def hangzhou_with_gaps(data: Path) -> Tensor:
    counts = hangzhou(data)
    counts[counts == 0] = np.nan
    return counts


def air_quality(data: Path) -> Tensor:
    """Day × hour × station: PM2.5 on the first 120 whole days, with the gaps that the record has."""
    hours_before_midnight, days = 23, 120
    with (data / "air" / "pm25_ground.txt").open(encoding="ascii") as file:
        table = np.genfromtxt(file, delimiter=",", skip_header=1 + hours_before_midnight, max_rows=24 * days)
    return table[:, 1:].reshape(days, 24, -1)


def _columns(path: Path, columns: Iterable[int], rows: int | None = None) -> Tensor:
    with path.open(encoding="ascii") as file:
        return np.genfromtxt(file, delimiter=",", skip_header=1, usecols=list(columns), max_rows=rows)[:, :, None]


def dongsi(data: Path) -> Tensor:
    """Hour × variable × 1: a year of air and weather readings, each in its own unit."""
    return _columns(data / "air" / "dongsi.csv", [*range(5, 15), 16], 8760)


def seattle(data: Path) -> Tensor:
    """Hour × variable × 1: the normals of pressure, temperature and wind."""
    return _columns(data / "tables" / "seattle.csv", range(1, 4))


def amino_acids(data: Path) -> Tensor:
    """Sample × emission × excitation."""
    return _variable(data / "aminoacids" / "aminoacids.mat", "X")
