"""Writes files with random options, and compares what tdbench reads from each with what its own library reads.

Usage: compare.py TDBENCH [FILES OF EACH KIND] [FIRST SEED]. A kind whose library is not installed is left out.
"""
import gzip
import importlib
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.random import Generator

T = TypeVar("T")
# A file, the name of an array in it or nothing, and the entries that its library reads.
Case = tuple[Path, str, np.ndarray]
INTEGERS = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
NUMBERS = INTEGERS + ["f4", "f8"]


def pick(rng: Generator, *choices: T) -> T:
    return choices[rng.integers(len(choices))]


def chance(rng: Generator, p: float = 0.5) -> bool:
    return bool(rng.random() < p)


def sizes(rng: Generator, modes: int) -> tuple[int, ...]:
    return tuple(int(n) for n in rng.integers(1, pick(rng, 4, 12, int(2e5 ** (1 / modes))), modes, endpoint=True))


def entries(rng: Generator, shape: Sequence[int], kind: str) -> np.ndarray:
    dtype = np.dtype(kind)
    if dtype.kind == "f":
        return (100 * rng.standard_normal(shape)).round(pick(rng, -2, 0, 9)).astype(dtype)
    if dtype.kind == "b" or chance(rng):
        return rng.integers(0, pick(rng, 2, 100), shape).astype(dtype)
    limits = np.iinfo(dtype)
    return rng.integers(limits.min, limits.max, shape, dtype.newbyteorder("="), endpoint=True).astype(dtype)


def box(rng: Generator, shape: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(start, int(rng.integers(start, n)) + 1) for n in shape for start in [int(rng.integers(n))])


def hdf5_storage(rng: Generator, shape: Sequence[int]) -> dict[str, object]:
    import h5py
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    if chance(rng, 0.2):
        creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    if chance(rng, 0.25):
        if np.prod(shape) < 500 and chance(rng):
            creation.set_layout(h5py.h5d.COMPACT)
        return {"dcpl": creation}
    small = pick(rng, 2, 5, 1000)
    return {"dcpl": creation, "chunks": tuple(int(rng.integers(1, min(n, small), endpoint=True)) for n in shape),
            "maxshape": tuple(pick(rng, n, n, n, n + 7, None) for n in shape),
            "compression": pick(rng, None, None, "gzip", "lzf"), "shuffle": chance(rng), "fletcher32": chance(rng, 0.3)}


def add_clutter(rng: Generator, group, array) -> None:
    """Enough names and attributes for their indices to branch, some of them deleted again."""
    for k in range(pick(rng, 0, 0, 9, 60, 1500)):
        group[f"note {k} " + "é" * (k % 30)] = pick(rng, k, "text", array)
    for k in range(pick(rng, 0, 3, 40)):
        array.attrs[f"a{k}"] = pick(rng, 1.5, "text", np.bytes_("bytes"), ["a", "b"], np.arange(1500), array.ref, True, 1j)
    for name in [name for name in group if name.startswith("note") and chance(rng, 0.3)]:
        del group[name]


def hdf5(rng: Generator, folder: Path) -> Case:
    import h5py
    path, shape = folder / "x.h5", sizes(rng, pick(rng, 1, 2, 3, 3, 4))
    kind = pick(rng, "<", ">") + pick(rng, *NUMBERS, "f2", "?")
    x, ordered = entries(rng, shape, kind), chance(rng, 0.3)
    options = {"libver": pick(rng, "earliest", ("v108", "latest"), "latest", "latest"), "track_order": ordered}
    options |= pick(rng, {}, {}, {"userblock_size": 1024}, {"fs_strategy": "page", "fs_persist": True})
    with h5py.File(path, "w", **options) as f:
        group = f.create_group("a/b", track_order=ordered) if chance(rng) else f
        f["type"] = x.dtype
        array = group.create_dataset("x", shape, pick(rng, x.dtype, f["type"]), track_times=chance(rng),
                                     fillvalue=pick(rng, None, 1), **hdf5_storage(rng, shape))
        for part in pick(rng, [...], [...], [...], [], [box(rng, shape)], [box(rng, shape) for _ in range(4)]):
            array[part] = x[part]
        if array.chunks and chance(rng, 0.3):
            array.resize([int(rng.integers(1, limit or n + 9, endpoint=True)) for n, limit in zip(shape, array.maxshape)])
        add_clutter(rng, group, array)
        f["link"] = h5py.SoftLink(array.name)
        name = pick(rng, array.name, array.name[1:], "link")
    with h5py.File(path) as f:
        return path, name, f[name][()]


def records(rng: Generator, folder: Path) -> Case:
    import h5py
    path, shape = folder / "x.h5", sizes(rng, pick(rng, 1, 2))
    kind, inner = pick(rng, "<", ">") + pick(rng, *NUMBERS), pick(rng, (), (3,), (2, 3))
    x = np.zeros(shape, np.dtype([("tag", "S3"), ("v", kind, inner), ("last", "u1")], align=chance(rng)))
    x["v"] = entries(rng, shape + inner, kind)
    with h5py.File(path, "w", libver=pick(rng, "earliest", "latest")) as f:
        f.create_dataset("t", data=x, **hdf5_storage(rng, shape))
    with h5py.File(path) as f:
        return path, "t.v", f["t"][()]["v"]


def frame(rng: Generator, folder: Path) -> Case:
    import pandas
    path, (rows, columns) = folder / "x.h5", sizes(rng, 2)
    x = entries(rng, (rows, columns), pick(rng, *NUMBERS, "?"))
    index = pick(rng, None, pandas.date_range("2024-01-01", periods=rows, freq="5min"), [f"r{k}" for k in range(rows)],
                 pandas.MultiIndex.from_arrays([np.arange(rows) // 3, np.arange(rows) % 3]))
    table = pandas.DataFrame(x, index, pick(rng, None, [f"c{k}" for k in range(columns)]))
    layout = "fixed" if isinstance(index, pandas.MultiIndex) else pick(rng, "fixed", "table")
    if chance(rng, 0.2):
        table, x = table.iloc[:, 0].rename("speed"), x[:, 0]
    table.to_hdf(path, key=pick(rng, "df", "a/b"), mode="w", format=layout, complevel=pick(rng, 0, 5))
    return path, "", x


def matlab(rng: Generator, folder: Path) -> Case:
    import hdf5storage
    path, x = folder / "x.mat", entries(rng, sizes(rng, pick(rng, 2, 3, 4)), pick(rng, *NUMBERS, "?"))
    others = {"note": "text", "none": np.zeros((0, 3)), "cells": [1.0, "two"]}
    name, content = pick(rng, ("", {"x": x} | others), ("s.t.x", {"s": {"t": {"x": x}, "y": x} | others}))
    hdf5storage.savemat(str(path), content, truncate_existing=True, store_python_metadata=False)
    return path, name, x


def netcdf_attributes(rng: Generator, x: np.ndarray) -> dict[str, object]:
    some, real = x.flat[rng.integers(x.size, size=3)], pick(rng, np.float32, np.float64)
    choices = {"scale_factor": real(pick(rng, 0.01, 1, 3.7)), "add_offset": real(pick(rng, 0, 273.15)),
               "missing_value": pick(rng, some[0], some[:2], float(some[0])), "valid_min": some[1], "valid_max": some[2],
               "valid_range": np.sort(some[:2]), "_Unsigned": "true", "history": "long " * 2000}
    return {name: value for name, value in choices.items() if chance(rng, 0.3)}


def netcdf(rng: Generator, folder: Path) -> Case:
    import netCDF4
    form = pick(rng, "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC", "NETCDF4", "NETCDF4")
    path, shape = folder / pick(rng, "x.nc", "x"), sizes(rng, pick(rng, 1, 2, 3, 3))
    kinds = NUMBERS if form in ("NETCDF4", "NETCDF3_64BIT_DATA") else ["i1", "i2", "i4", "f4", "f8"]
    x, modes = entries(rng, shape, pick(rng, *kinds)), ["time", "y", "z"][:len(shape)]
    with netCDF4.Dataset(path, "w", format=form) as f:
        group = f.createGroup("g") if form == "NETCDF4" and chance(rng, 0.3) else f
        for m, (mode, n) in enumerate(zip(modes, shape)):
            f.createDimension(mode, None if (m == 0 or form == "NETCDF4") and chance(rng) else n)
            if chance(rng):
                f.createVariable(mode, pick(rng, *kinds), mode)[:] = np.arange(n) % 100
        if chance(rng):
            group.createVariable("other", "i1", modes)[box(rng, shape)] = 1
        storage = {"zlib": chance(rng), "shuffle": chance(rng), "fletcher32": chance(rng)}
        v = group.createVariable("v", x.dtype, modes, fill_value=pick(rng, None, None, x.flat[0]), **storage)
        v.setncatts(netcdf_attributes(rng, x))
        v.set_auto_maskandscale(False)
        part = pick(rng, tuple(slice(0, n) for n in shape), box(rng, shape))
        v[part] = x[part]
        name = "v" if group is f else "g/v"
    with netCDF4.Dataset(path) as f:
        v = f[name]
        # The C library, in 4.9.0, misplaces the rows of a variable that is shorter than an unlimited dimension after its first.
        by_rows = any(mode.isunlimited() for mode in v.get_dims()[1:])
        rows = [v[k] for k in np.ndindex(v.shape[:-1])] if by_rows else [v[:]]
        return path, name, np.reshape([np.ma.filled(row.astype(float), np.nan) for row in rows], v.shape)


def scipy_netcdf(rng: Generator, folder: Path) -> Case:
    import scipy.io
    path, x = folder / "x.nc", entries(rng, sizes(rng, 3), pick(rng, "i1", "i2", "i4", "f4", "f8"))
    x[np.isin(x, (-127, -32767))] = 0  # the default fill values, of which SciPy knows nothing
    with scipy.io.netcdf_file(path, "w", version=pick(rng, 1, 2)) as f:
        for mode, n in zip("tyx", (pick(rng, None, len(x)), *x.shape[1:])):
            f.createDimension(mode, n)
        if chance(rng):
            f.createVariable("t", "i2", ("t",))[:] = np.arange(len(x))
        f.createVariable("v", x.dtype, tuple("tyx"))[:] = x
    return path, "", x


def nifti(rng: Generator, folder: Path) -> Case:
    import nibabel
    path = folder / pick(rng, "x.nii", "x.nii.gz", "x.img", "x.hdr", "x.img.gz")
    single, paired = pick(rng, (nibabel.Nifti1Image, nibabel.Nifti1Pair), (nibabel.Nifti2Image, nibabel.Nifti2Pair))
    kind, stored = single if ".nii" in path.name else paired, pick(rng, *NUMBERS)
    x = entries(rng, sizes(rng, pick(rng, 2, 3, 4)), pick(rng, stored, "f8"))
    image = kind(x, np.diag([-2, 1, 3, 1]), kind.header_class(endianness=pick(rng, "<", ">")), dtype=stored)
    if x.dtype == stored and chance(rng):
        image.header.set_slope_inter(0.37, pick(rng, 0, -1024.5))
    if chance(rng):
        image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a remark"))
    nibabel.save(image, path)
    return path, "", nibabel.load(path).get_fdata()


def envi(rng: Generator, folder: Path) -> Case:
    from spectral.io import envi as library
    x, suffix = entries(rng, sizes(rng, 3), pick(rng, *NUMBERS[1:])), pick(rng, ".img", "", ".dat", ".raw")
    library.save_image(str(folder / "x.hdr"), x, interleave=pick(rng, "bsq", "bil", "bip"), byteorder=pick(rng, 0, 1), ext=suffix,
                       metadata={"description": "lines = 1\nbands = 2", "wavelength": list(range(x.shape[2]))})
    return folder / pick(rng, "x.hdr", "x" + suffix), "", x


def tiff(rng: Generator, folder: Path) -> Case:
    import tifffile
    path, kind = folder / "x.tif", pick(rng, *NUMBERS, "f2", "?")
    height, width, depth = sizes(rng, 3)
    x = entries(rng, (height, width + 1, depth), kind)  # tifffile would take a width of 1 for a count of samples
    layout = pick(rng, None, "contig", "separate") if depth > 1 and kind != "?" else None
    options = {"byteorder": pick(rng, "<", ">"), "photometric": "minisblack"}
    if kind in ("u1", "u2", "f4") and chance(rng):
        layout = None
        options |= {"imagej": True, "truncate": chance(rng), "metadata": {"axes": pick(rng, "ZYX", "TYX")}}
    else:
        compression = None if kind == "?" else pick(rng, None, "zlib")
        options |= {"planarconfig": layout, "bigtiff": chance(rng), "description": pick(rng, None, "a stack"),
                    "compression": compression, "predictor": bool(compression) and kind in INTEGERS[:6] and chance(rng),
                    "photometric": pick(rng, "minisblack", "miniswhite")}
        options |= pick(rng, {}, {"rowsperstrip": 3}, {"tile": (16, 32)}, {"tile": (256, 256)})
    tifffile.imwrite(path, x if layout == "contig" else np.moveaxis(x, 2, 0), **options)
    stored = tifffile.imread(path)
    return path, "", stored if layout == "contig" else np.moveaxis(stored.reshape(np.roll(x.shape, 1)), 0, 2)


def pillow(rng: Generator, folder: Path) -> Case:
    from PIL import Image, ImageSequence
    path, shape = folder / pick(rng, "x.tif", "x.tif", "x.tif", "x.png"), sizes(rng, 2)
    kind, options = pick(rng, "?", "u1"), {}
    if path.suffix == ".tif":
        kind = pick(rng, "?", "u1", "u2", "i4", "f4")
        fax = ["tiff_ccitt", "group3", "group4"] * 2 if kind == "?" else []
        compression = pick(rng, "raw", "packbits", "tiff_lzw", "tiff_adobe_deflate", *fax)
        tags = {262: 0} if kind in ("?", "u1", "u2") and chance(rng) else {}
        if compression in ("tiff_lzw", "tiff_adobe_deflate") and kind != "?" and chance(rng):
            tags[317] = 3 if kind == "f4" else 2
        if compression == "group3":
            tags[292] = pick(rng, 0, 1, 4, 5)
        options = {"compression": compression, "tiffinfo": tags}
    bands, pages = pick(rng, ((), 1), ((), 4), ((3,), 1)) if kind == "u1" else ((), 1 if path.suffix == ".png" else pick(rng, 1, 3))
    first, *rest = (Image.fromarray(entries(rng, shape + bands, kind)) for _ in range(pages))
    first.save(path, save_all=bool(rest), append_images=rest, **options)
    with Image.open(path) as image:
        return path, "", np.dstack([np.array(page) for page in ImageSequence.Iterator(image)])


def geotiff(rng: Generator, folder: Path) -> Case:
    from osgeo import gdal, gdal_array
    gdal.UseExceptions()
    path, kind = folder / "x.tif", pick(rng, "u1", "i2", "u2", "i4", "u4", "f4", "f8")
    x = entries(rng, (pick(rng, 1, 2, 3, 5, 11), *sizes(rng, 2)), kind)
    source, mark = gdal_array.OpenArray(x), pick(rng, None, 0, float(x.flat[0]))
    driver, compression = pick(rng, "GTiff", "GTiff", "COG"), pick(rng, "NONE", "DEFLATE", "LZW")
    options = [f"COMPRESS={compression}", "BIGTIFF=" + pick(rng, "YES", "NO"), "SPARSE_OK=" + pick(rng, "YES", "NO")]
    if compression in ("DEFLATE", "LZW") and chance(rng):
        options.append("PREDICTOR=" + pick(rng, "2", "3" if kind[0] == "f" else "2"))
    if driver == "GTiff":
        options += ["TILED=" + pick(rng, "YES", "NO"), "INTERLEAVE=" + pick(rng, "PIXEL", "BAND")]
    else:
        options.append("BLOCKSIZE=128")  # small enough for overviews
    gdal.Translate(str(path), source, format=driver, noData=mark, creationOptions=options)
    stored = np.moveaxis(gdal_array.LoadFile(str(path)).reshape(x.shape), 0, 2)
    return path, "", np.where(stored == mark, np.nan, stored.astype(float))


KINDS: dict[Callable[[Generator, Path], Case], str] = {
    hdf5: "h5py", records: "h5py", frame: "tables", matlab: "hdf5storage", netcdf: "netCDF4", scipy_netcdf: "scipy",
    nifti: "nibabel", envi: "spectral", tiff: "tifffile", pillow: "PIL", geotiff: "osgeo.gdal"}


def fault(tdbench: str, case: Case, compress: bool) -> str:
    path, name, want = case
    if compress and path.suffix in (".h5", ".nc", ".mat", ".tif"):
        path, plain = Path(f"{path}.gz"), path
        path.write_bytes(gzip.compress(plain.read_bytes(), 1))
    out, flags = path.with_name("out.npy"), ["--var", name] if name else []
    shape = want.shape + (1,) * (3 - want.ndim)
    if want.ndim > 3:
        shape = (*shape[:2], int(np.prod(shape[2:])))
        flags += ["--reshape", ",".join(map(str, shape))]
    done = subprocess.run([tdbench, "convert", path, out, *flags], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        return "refused: " + done.stderr.strip()
    got = np.load(out)
    return "" if np.array_equal(got, want.astype(float).reshape(shape), equal_nan=True) else "MISREAD " + done.stderr.strip()


def main(tdbench: str, count: str = "100", first: str = "0") -> bool:
    warnings.simplefilter("ignore")
    failed = False
    for kind, library in KINDS.items():
        try:
            version = importlib.import_module(library).__version__
        except ImportError:
            continue
        equal = written = 0
        for seed in range(int(first), int(first) + int(count)):
            with tempfile.TemporaryDirectory() as folder:
                try:
                    case = kind(np.random.default_rng(seed), Path(folder))
                except (RuntimeError, TypeError, ValueError, OSError) as why:
                    print(f"{kind.__name__}, seed {seed}: {library} cannot do it: {why}")
                    continue
                why = fault(tdbench, case, seed % 10 == 0)
            written, equal = written + 1, equal + (not why)
            if why:
                print(f"{kind.__name__}, seed {seed}: {why}")
        print(f"{kind.__name__}: {equal} of {written} files read as in {library} {version}", flush=True)
        failed |= equal < written or written == 0
    return failed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
