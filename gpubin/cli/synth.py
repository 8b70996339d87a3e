"""Make a dataset for `gpubin train` by blending clean black and white pages with old paper."""

import argparse
import sys
from typing import TYPE_CHECKING

from gpubin.cli.options import add_seed_argument, given_path, positive_integer
from gpubin.cli.output import complaint
from gpubin.cli.status import DONE, FAILED, UsageError
from gpubin.comparison.formatting import count

if TYPE_CHECKING:
    from gpubin.training.synth_dataset import SynthesisJob

SUMMARY = "make training pages from clean pages and old paper"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "pages",
        nargs="+",
        type=given_path,
        metavar="CLEAN",
        help="a black and white page, or a folder of them",
    )
    parser.add_argument(
        "-o", "--output", required=True, type=given_path, metavar="OUTDIR", help="the new dataset's folder"
    )
    for flag, metavar, meaning in (
        ("--backgrounds", "PATH", "scans of paper with no text, or folders of them"),
        ("--backgrounds-from", "DATASET", "labelled pages, whose text is painted over"),
    ):
        parser.add_argument(
            flag, nargs="+", action="extend", default=[], type=given_path, metavar=metavar, help=meaning
        )
    parser.add_argument(
        "--per-page",
        type=positive_integer,
        metavar="N",
        help="how many backgrounds to draw for each clean page (default: all)",
    )
    add_seed_argument(parser)
    parser.add_argument(
        "--overwrite",
        action="store_true",
        help="also replace files that gpubin did not write; never an input",
    )


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    job, made = _plan(arguments), 0
    problems: list[str] = []
    for outcome in tqdm(
        job.run(arguments.per_page, arguments.seed), total=len(job), unit="page", disable=None
    ):
        made += outcome.pages
        if outcome.error:
            problems.append(outcome.error)
            tqdm.write(complaint(outcome.error), file=sys.stderr)
    failed = f"; {count(len(problems), 'clean page')} failed" if problems else ""
    print(f"Made {count(made, 'page')} in {arguments.output}{failed}.", file=sys.stderr)
    return FAILED if problems else DONE


def _plan(arguments: argparse.Namespace) -> "SynthesisJob":
    from gpubin.io.read import UnreadableError
    from gpubin.training.synth_dataset import SynthesisJob

    if not (arguments.backgrounds or arguments.backgrounds_from):
        raise UsageError("there is no paper to blend with; give --backgrounds or --backgrounds-from")
    try:
        return SynthesisJob(
            arguments.pages,
            arguments.backgrounds,
            arguments.backgrounds_from,
            arguments.output,
            overwrite=arguments.overwrite,
        )
    except (OSError, UnreadableError, ValueError) as error:
        raise UsageError(str(error)) from error
