"""Prints the peaks of docs/benchmarks.md, each from a fresh process on two threads: python bench/memory.py"""

import resource
import subprocess
import sys

# The method, and the page's shape.
CASES = (
    ("sauvola", (10_000, 10_000)),
    ("auto", (3508, 2480, 3)),
    ("auto", (10_000, 10_000, 3)),
    ("trees", (3508, 2480)),
)


def peak_megabytes(method: str, shape: tuple[int, ...]) -> float:
    import numpy as np

    import gpubin
    from gpubin.demo import degraded_page

    tile = degraded_page(1000, 1000, seed=0)[0]
    tile = np.dstack([tile] * 3) if len(shape) == 3 else tile
    page = np.pad(tile, [(0, wanted - side) for wanted, side in zip(shape, tile.shape, strict=True)], "wrap")
    gpubin.set_num_threads(2)
    gpubin.binarize(page, method, backend="cpu")
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


def main() -> None:
    if len(sys.argv) > 1:
        method, shape = CASES[int(sys.argv[1])]
        size = f"{shape[0] * shape[1] / 1e6:.0f}{', in colour' if len(shape) == 3 else ''}"
        print(f"| `{method}` | {size} | {peak_megabytes(method, shape):,.0f} MB |")
        return
    print("| Method | Megapixels | The whole process's peak |\n|---|---|---|", flush=True)
    for index in range(len(CASES)):
        subprocess.run([sys.executable, __file__, str(index)], check=True)


if __name__ == "__main__":
    main()
