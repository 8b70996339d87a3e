"""Compares the cpu backend under qemu with the portable one outside it, where that is not so slow.

`make test-arm` runs `check_arm.py RESULTS.npz` on the host, then `check_arm.py RESULTS.npz FILE.so` under qemu.
"""

import itertools
import sys

import numpy as np
from with_extension import load

import gpubin
from gpubin.demo import degraded_page

NETWORKS = ("auto", "page_unet", "unet", "fcn")
MEASURES = ("fm", "psnr", "drd", "fps", "mpm", "skeleton_fm")


def made_pages():
    scan, truth = degraded_page(200, 270)
    colour = np.dstack([scan, scan, scan // 4 * 3])
    pages = {"scan": scan, "truth": truth, "colour": colour, "crop": colour[40:104, 40:120]}
    for dtype in (np.uint8, np.uint16):
        white = np.iinfo(dtype).max
        noise = np.random.default_rng(0).integers(
            0, white, (520, 531), dtype, endpoint=True
        )  # two threads' worth
        pages[f"noise-{white}"] = noise
        pages[f"ties-{white}"] = white - noise[:370, :365] // (white - white // 50)
    return pages


def results(pages, backend):
    """The name of each case, its result, and how many of its values may differ."""
    for method in gpubin.methods():
        page = pages["crop" if method == "fcn" else "colour"]
        yield (
            method,
            gpubin.binarize(page, method, backend=backend),
            page.size // 30_000 * (method in NETWORKS),
        )
    for name, method, window in itertools.product(
        [name for name in pages if "-" in name],
        ("niblack", "sauvola", "wolf", "nick", "phansalkar", "mean", "bernsen"),
        (15, 363),
    ):
        yield (
            f"{method} {window} {name}",
            gpubin.binarize(pages[name], method, window=window, backend=backend),
            0,
        )
    result = gpubin.binarize(pages["scan"], "otsu", backend=backend)
    scores = gpubin.evaluate(result, pages["truth"], metrics=MEASURES, backend=backend)
    yield "measures", np.array([getattr(scores, name) for name in MEASURES]), 0


def main(file, extension=None):
    gpubin.set_num_threads(2)
    if extension is None:
        pages = made_pages()
        expected = {f"result of {name}": result for name, result, _ in results(pages, "portable")}
        np.savez_compressed(file, **pages, **expected)
        return
    assert load(extension).instruction_set() == "NEON"
    stored, failures = np.load(file), 0
    pages = {name: stored[name] for name in stored if not name.startswith("result")}
    for name, result, allowed in results(pages, "cpu"):
        differing = np.count_nonzero(~np.isclose(result, stored[f"result of {name}"], rtol=1e-6, atol=0))
        failures += differing > allowed
        print(
            f"{name}: {differing} of {result.size} differ{': FAILED' * int(differing > allowed)}", flush=True
        )
    sys.exit(f"{failures} failed" if failures else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
