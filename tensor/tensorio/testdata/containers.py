"""Writes the folder `containers` with each format's own library, for the tests of HDF5, MAT, NetCDF, NIfTI and ENVI."""
import gzip
from pathlib import Path

import h5py
import hdf5storage
import netCDF4
import nibabel
import numpy as np
import pandas
from spectral.io import envi

FOLDER = Path(__file__).with_suffix("")
CODE = np.fromfunction(lambda i, j, t: 25 * i + 5 * j + t, (4, 3, 5))
HOLE = np.fromfunction(lambda i, j, t: (i == 1) & (j == 2), CODE.shape)
MODES = ("time", "y", "x")
# A larger file is kept in gzip.
MOST_BYTES = 12_000


def h5(name: str, libver: str = "latest", **options: object) -> h5py.File:
    return h5py.File(FOLDER / f"{name}.h5", "w", libver=libver, **options)


def creation(layout: int, early: bool = False) -> h5py.h5p.PropDCID:
    plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    plist.set_layout(layout)
    if early:
        plist.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return plist


def hdf5_layouts() -> None:
    edges = {"chunks": (3, 2, 2)}
    filters = {"compression": "gzip", "shuffle": True, "fletcher32": True}
    for name, libver, options in [
        ("old-contiguous", "earliest", {"dtype": ">i2"}),
        ("old-filters", "earliest", {"dtype": ">f4"} | edges | filters),
        ("compact", "latest", {"dtype": "f2", "dcpl": creation(h5py.h5d.COMPACT)}),
        ("single", "latest", {"dtype": "i8", "chunks": CODE.shape, "compression": "lzf"}),
        ("implicit", "latest", {"dtype": "u1", "dcpl": creation(h5py.h5d.CHUNKED, early=True)} | edges),
        ("fixed", "latest", {"dtype": "u4", "maxshape": (9, 7, 5)} | edges | filters),
        ("extensible", "latest", {"dtype": "u2", "chunks": (1, 1, 2), "maxshape": (4, None, 5)}),
        ("tree", "latest", {"dtype": "f8", "maxshape": (None, 3, None)} | edges | filters),
    ]:
        with h5(f"code-{name}", libver) as f:
            f.create_dataset("x", data=CODE, **options)
    with h5("code-user-block", userblock_size=1024, track_order=True) as f:
        f["type"] = np.dtype("i4")
        f.create_dataset("run/x", data=CODE, dtype=f["type"], track_times=True, track_order=True)
    with h5("code-records", "earliest") as f:
        records = np.zeros(4, [("tag", "S3"), ("x", "f4", (3, 5))])
        records["x"] = CODE
        f["table"] = records


def hdf5_indices() -> None:
    """Indices of several levels or pages, with chunks that were never written."""
    for name, libver, limits in [("old", "earliest", (11, 12, 13)), ("fixed", "latest", (11, 12, 13)),
                                 ("extensible", "latest", (11, None, 13)), ("tree", "latest", (None, None, 13))]:
        with h5(f"deep-{name}", libver) as f:
            x = f.create_dataset("x", (11, 12, 13), "i2", chunks=(1, 1, 1), maxshape=limits, fillvalue=-1)
            x[::5] = np.fromfunction(lambda i, j, t: 25 * i + 5 * j + t, x.shape)[::5]
    with h5("paged") as f:
        x = f.create_dataset("x", (150_000,), "u1", chunks=(1,), maxshape=(None,))
        x[[3, 132_000, 149_999]] = [1, 2, 3]


def hdf5_names() -> None:
    for libver in ("earliest", "latest"):
        with h5(f"names-{libver}", libver) as f:
            x = f.create_dataset("run/x", data=CODE, dtype="u1")
            for k in range(150):
                f[f"many/{k:040}"] = x
            for k in range(30):
                x.attrs[f"a{k}"] = [k, "text", np.arange(600) * 0, x.ref][k % 4]
            f["run/loop"], f["soft"], f["broken"] = f["/"], h5py.SoftLink("/run/./x"), h5py.SoftLink("broken")
            f["outside"], f["note"], f["flags"] = h5py.ExternalLink("other.h5", "x"), "text", CODE[0] > 7
    with h5("refused") as f:
        f["complex"], f["long"] = CODE + 1j, CODE.astype(np.longdouble)
        f.create_dataset("scaleoffset", data=CODE.astype("i4"), scaleoffset=0)
        f.create_dataset("external", CODE.shape, "u1", external=[("x.raw", 0, CODE.size)])
        layout = h5py.VirtualLayout(CODE.shape, "f8")
        layout[...] = h5py.VirtualSource("other.h5", "x", CODE.shape)
        f.create_virtual_dataset("virtual", layout)
        zstd = f.create_dataset("zstd", (4,), "u1", chunks=(4,), compression=32015, allow_unknown_filter=True)
        zstd.id.write_direct_chunk((0,), b"1234")
    with h5("mapped", "earliest") as f:
        f["x"] = np.broadcast_to(np.arange(40.0), (20, 30, 40))


def frames() -> None:
    frame = pandas.DataFrame(CODE[:, :, 0], pandas.date_range("2024-03-09", periods=4), [7031, 7002, 7015])
    for layout in ("fixed", "table"):
        frame.to_hdf(FOLDER / f"frame-{layout}.h5", key="df", mode="w", format=layout)


def matlab() -> None:
    """Groups stand in for what only MATLAB itself writes: sparse matrices and objects."""
    path = FOLDER / "v73.mat"
    content = {"x": CODE, "s": {"counts": CODE.astype("u2"), "note": "text"}, "flags": CODE[0] > 7, "z": CODE[0] + 1j,
               "none": np.zeros((0, 3)), "cells": [1.0, "two"], "toolbox": {"data": CODE, "size": np.array([[4.0, 3, 5]])}}
    hdf5storage.savemat(str(path), content, truncate_existing=True, store_python_metadata=False)
    with h5py.File(path, "a") as f:
        f["toolbox"].attrs["MATLAB_class"] = np.bytes_("tensor")
        sparse = f.create_group("sparse")
        sparse.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(2))
        sparse.update(jc=np.array([0, 1, 1, 3], "u8"), ir=np.array([1, 0, 1], "u8"), data=[5.0, 6, 7])


def nc(name: str, form: str, records: bool = True) -> netCDF4.Dataset:
    f = netCDF4.Dataset(FOLDER / f"{name}.nc", "w", format=form)
    for mode, n in zip(MODES, CODE.shape):
        f.createDimension(mode, None if records and mode == "time" else n)
    return f


def netcdf() -> None:
    for form in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"):
        with nc("hole-" + form.lower(), form) as f:
            f.createVariable("time", "i2", "time")[:] = np.arange(4)
            packed = f.createVariable("v", "i2", MODES, fill_value=-32768, zlib=True)
            packed.scale_factor, packed.add_offset = 0.25, 100.0
            packed[:] = np.ma.masked_where(HOLE, CODE)
    with nc("code-one-record-variable", "NETCDF3_CLASSIC") as f:
        f.createVariable("v", "i1", MODES)[:] = CODE
    with nc("code-coordinates", "NETCDF3_CLASSIC", records=False) as f:
        f.createVariable("height", "f4", MODES)[:] = 1
        f.createVariable("v", "f8", MODES)[:] = CODE
        f["v"].coordinates = "height"
    with nc("marks", "NETCDF3_CLASSIC", records=False) as f:
        for name, kind, stored, attributes in [
            ("default", "f4", np.where(HOLE, netCDF4.default_fillvals["f4"], CODE), {}),
            ("missing", "i2", np.where(HOLE, -8 - CODE % 2, CODE), {"missing_value": np.array([-8, -9], "i2")}),
            ("rounded", "f4", np.where(HOLE, -999.9, CODE), {"missing_value": -999.9}),
            ("range", "i2", np.where(HOLE, 500, CODE), {"valid_range": np.array([0, 99], "i2")}),
            ("least", "f8", np.where(HOLE, -1, CODE), {"valid_min": 0.0}),
            ("unsigned", "i1", np.where(HOLE, 255, CODE + 100).astype("u1").view("i1"),
             {"_Unsigned": "true", "missing_value": np.int8(-1), "add_offset": np.float32(-100)}),
        ]:
            v = f.createVariable(name, kind, MODES)
            v.set_auto_maskandscale(False)
            v.setncatts(attributes)
            v[:] = stored
    with nc("short", "NETCDF4") as f:
        f.createVariable("time", "f8", "time")[:] = np.arange(4)
        f.createGroup("g").createVariable("v", "f4", MODES)[:2] = CODE[:2]


def images() -> None:
    for name, kind, order, stored in [("code-1.nii", nibabel.Nifti1Image, "<", "u1"), ("code-2.nii", nibabel.Nifti2Image, ">", "f4"),
                                      ("code-pair.hdr", nibabel.Nifti1Pair, ">", "i4")]:
        nibabel.save(kind(CODE.astype(stored), np.eye(4), kind.header_class(endianness=order), dtype=stored), FOLDER / name)
    scaled = nibabel.Nifti1Image((4 * CODE + 40).astype("i2"), np.eye(4))
    scaled.header.set_slope_inter(0.25, -10)
    scaled.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a remark"))
    nibabel.save(scaled, FOLDER / "code-scaled.nii")
    for order, (interleave, suffix) in enumerate([("bsq", ".img"), ("bil", ""), ("bip", ".raw")]):
        envi.save_image(str(FOLDER / f"hole-{interleave}.hdr"), np.where(HOLE, -9999, CODE).astype("i2"), ext=suffix,
                        interleave=interleave, byteorder=order % 2,
                        metadata={"description": "lines = 1\nbands = 2", "data ignore value": -9999})


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for path in FOLDER.iterdir():
        path.unlink()
    for write in (hdf5_layouts, hdf5_indices, hdf5_names, frames, matlab, netcdf, images):
        write()
    for path in list(FOLDER.iterdir()):
        if path.stat().st_size > MOST_BYTES:
            Path(f"{path}.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
            path.unlink()


if __name__ == "__main__":
    main()
