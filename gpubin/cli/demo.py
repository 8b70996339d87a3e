"""Render a degraded page, binarize it, and save both pictures."""

import argparse
import sys
from pathlib import Path

from gpubin.cli.status import DONE, FAILED, UsageError

SUMMARY = "binarize a made-up degraded page"

_DPI = (300.0, 300.0)
_A5 = (2480, 1748)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", default="out", type=Path, metavar="DIR", help="the pictures' folder (default: out)"
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="also replace files that gpubin did not write"
    )


def run(arguments: argparse.Namespace) -> int:
    from PIL import Image

    import gpubin
    from gpubin.backends.choice import resolve_name
    from gpubin.demo import degraded_page
    from gpubin.io.atomic import staged
    from gpubin.io.png import save_marked
    from gpubin.jobs.overwrite_policy import OverwritePolicy, RefusedError

    if arguments.output.exists() and not arguments.output.is_dir():
        raise UsageError(f"the output {arguments.output} is a file; give a folder")
    scan, truth = degraded_page(*_A5, seed=0)
    backend = resolve_name("auto")
    page = gpubin.binarize(scan, backend=backend)
    paths = [arguments.output / "demo-scan.png", arguments.output / "demo-binarized.png"]
    try:
        for path in paths:
            OverwritePolicy([], arguments.overwrite).check(path)
        with staged(paths) as temporaries:
            for temporary, pixels in zip(temporaries, [scan, page != 0], strict=True):
                with temporary.open("xb") as file:
                    save_marked(Image.fromarray(pixels), file, _DPI)
    except (RefusedError, OSError) as error:
        print(f"gpubin: cannot save the pictures in {arguments.output}: {error}", file=sys.stderr)
        return FAILED
    print(f"Binarized on the {backend} backend; {(page == truth).mean():.1%} of the pixels are right.")
    print(f"Scan:   {paths[0].absolute()}")
    print(f"Result: {paths[1].absolute()}")
    return DONE
