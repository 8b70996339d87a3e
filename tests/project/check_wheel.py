"""Tries an installed wheel, with nothing but its dependencies. `make wheel` and cibuildwheel run it."""

import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import gpubin
from gpubin.backends.cuda.sources import kernel_folder
from gpubin.demo import degraded_page
from gpubin.io.read import open_scan


def main() -> None:
    for path in (Path(gpubin.__file__), kernel_folder()):
        assert path.resolve().is_relative_to(Path(sys.prefix).resolve()), f"{path} is not the installed copy"
    assert any(kernel_folder().rglob("*.cu"))

    scan, truth = degraded_page(200, 260)
    for method, most_differing in (("sauvola", 0), ("gib", 0), ("auto", scan.size // 10_000)):
        compiled, portable = (gpubin.binarize(scan, method, backend=name) for name in ("cpu", "portable"))
        assert np.count_nonzero(compiled != portable) <= most_differing, method
    assert gpubin.evaluate(truth, truth, backend="cpu").fm == 100

    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(scan).save(Path(folder, "scan.png"))
        program = Path(sysconfig.get_path("scripts"), "gpubin")
        flags = ["--method", "sauvola", "--backend", "cpu", "--format", "pdf"]
        subprocess.run([program, "binarize", "scan.png", "-o", "out", *flags], cwd=folder, check=True)
        with open_scan(Path(folder, "out", "scan.pdf")) as result:
            np.testing.assert_array_equal(result.page(0).pixels, gpubin.binarize(scan, "sauvola"))
    print(f"The wheel works on Python {sys.version.split()[0]}.")


if __name__ == "__main__":
    main()
