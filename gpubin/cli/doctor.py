"""Show which backends work on this machine, and why the others do not."""

import argparse
import contextlib
import platform

from gpubin.cli.status import DONE, FAILED

SUMMARY = "show which backends work here"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(arguments: argparse.Namespace) -> int:
    import numpy
    import PIL.features

    from gpubin import __version__, binarize
    from gpubin.backends.choice import BackendUnavailableError, resolve_name, survey

    libtiff = PIL.features.version("libtiff")
    system = f"{platform.system()} {platform.machine()}"
    print(f"gpubin {__version__} on Python {platform.python_version()}, {system}")
    print(f"NumPy {numpy.__version__}, Pillow {PIL.__version__}, libtiff {libtiff or 'missing'}\n")
    with contextlib.suppress(BackendUnavailableError, MemoryError):  # the survey says why
        binarize(
            numpy.zeros((9, 9), numpy.uint8), "page_unet", backend="cuda"
        )  # some kernels are checked only so
    for status in survey():
        print(f"{status.name:<10}{'works' if status.usable else 'unusable':<10}{status.detail}")
    print(f"\n--backend auto uses {resolve_name('auto')}.")
    if libtiff is None:
        print("This Pillow cannot write Group 4 TIFF. Install its wheel from PyPI, or use --format png.")
        return FAILED
    return DONE
