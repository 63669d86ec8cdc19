"""Writes the folder `pictures` with tifffile and Pillow (which uses libtiff), for tiff_test.go and picture_test.go."""
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

FOLDER = Path(__file__).with_suffix("")
CODE = np.fromfunction(lambda i, j, t: 25 * i + 5 * j + t, (4, 3, 5))
PAGES = np.moveaxis(CODE, 2, 0)
RING = np.fromfunction(lambda i, j: (40 * (i - 6) ** 2 + (j - 90) ** 2) // 900 % 4 == 1, (12, 200))
TINT = np.stack([np.arange(256) * 257, np.zeros(256), np.zeros(256)]).astype("u2")


def by_tifffile(name: str, array: np.ndarray, **options: object) -> None:
    tifffile.imwrite(FOLDER / f"{name}.tif", array, **options)


def by_pillow(name: str, frames: list[np.ndarray], **options: object) -> None:
    first, *rest = map(Image.fromarray, frames)
    first.save(FOLDER / name, save_all=bool(rest), append_images=rest, **options)


def no_data(text: str) -> list[tuple[int, str, int, str, bool]]:
    return [(42113, "s", 0, text, True)]


def main() -> None:
    grey = {"photometric": "minisblack"}
    by_tifffile("code-bigtiff", PAGES.astype("f8"), bigtiff=True, byteorder=">", **grey)
    by_tifffile("code-described", PAGES.astype("u1"), description="my stack", **grey)
    by_tifffile("code-imagej", PAGES.astype("u2"), imagej=True, truncate=True, byteorder=">")
    by_tifffile("code-truncated", PAGES.astype("f4"), truncate=True, rowsperstrip=3, **grey)
    by_tifffile("code-tinted", PAGES.astype("u1"), imagej=True, truncate=True, colormap=TINT)
    by_tifffile("code-bands", CODE.astype("i4"), planarconfig="contig", compression="zlib", predictor=True, **grey)
    by_tifffile("code-planes", PAGES.astype("f4"), planarconfig="separate", compression="zlib", tile=(256, 256), **grey)
    by_tifffile("code-white-is-zero", PAGES.astype("u1"), photometric="miniswhite")
    by_pillow("code-lzw.tif", list(PAGES.astype("f4")), compression="tiff_lzw", tiffinfo={317: 3})
    by_pillow("code-packbits.tif", list(PAGES.astype("u1")), compression="packbits")
    by_pillow("code-inverted-8.tif", list(PAGES.astype("u1")), tiffinfo={262: 0})
    by_pillow("code-inverted-16.tif", list(PAGES.astype("u2")), tiffinfo={262: 0})
    by_pillow("code-animated.png", list(PAGES.astype("u1")))

    by_tifffile("ring-tiles", RING.astype("u1"), tile=(16, 48), compression="zlib")
    by_tifffile("ring-bool", RING, rowsperstrip=5)
    by_pillow("ring-runs.tif", [RING], compression="tiff_ccitt")
    by_pillow("ring-group3.tif", [RING], compression="group3")
    by_pillow("ring-group3-2d.tif", [RING], compression="group3", tiffinfo={292: 5})
    by_pillow("ring-group4.tif", [RING], compression="group4")
    by_pillow("ring-group4-inverted.tif", [RING], compression="group4", tiffinfo={262: 0, 266: 2})

    hole = np.zeros(PAGES.shape, bool)
    hole[:, 1, 2] = True
    for name, kind, mark, text in [("int16", "i2", -9999, "-9999"), ("float32", "f4", -999.9, "-999.9"),
                                   ("least", "f4", np.finfo("f4").min, "-3.40282e+38"),
                                   ("float64", "f8", np.finfo("f8").min, "-1.7976931348623157e+308")]:
        by_tifffile(f"hole-{name}", np.where(hole, mark, PAGES).astype(kind), extratags=no_data(text), **grey)

    by_tifffile("four-planes", PAGES[:4].astype("u2"), photometric="rgb", planarconfig="separate")
    by_pillow("jpeg.tif", [CODE[:, :, :3].astype("u1")], compression="jpeg", quality=100)
    dots = [np.full((4, 3, 3), 9, "u1") for _ in range(3)]
    for k, frame in enumerate(dots):
        frame[k, k] = (1, 2, 3)
    for disposal in range(3):
        by_pillow(f"dots-{disposal}.png", dots, disposal=[0, disposal, 0], blend=1)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    main()
