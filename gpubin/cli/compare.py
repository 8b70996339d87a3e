"""Rank methods, and other tools' results, on pages with ground truth, and write an HTML report."""

import argparse
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gpubin.cli import output
from gpubin.cli.options import add_backend_argument, comma_list, given_path
from gpubin.cli.status import DONE, FAILED, UsageError
from gpubin.comparison.formatting import count, title

if TYPE_CHECKING:
    from gpubin.comparison.ranking import Standing
    from gpubin.comparison.runs import ComparedPage, ComparisonJob, Recipe
    from gpubin.comparison.seen import Overlap

SUMMARY = "rank methods on pages with ground truth"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "datasets",
        nargs="+",
        type=given_path,
        metavar="DATASET",
        help="a folder with images/ and truth/, or with files named like 1.bmp and 1_gt.bmp",
    )
    parser.add_argument(
        "--methods",
        action="extend",
        default=[],
        type=comma_list,
        metavar="A,B",
        help="the methods to run, with any parameters after colons: otsu,sauvola:window=51:k=0.3",
    )
    parser.add_argument(
        "--results",
        action="append",
        default=[],
        type=_named_folder,
        metavar="[NAME=]FOLDER",
        help="another tool's results; may be repeated",
    )
    parser.add_argument(
        "--report",
        default="report.html",
        type=given_path,
        metavar="FILE",
        help="where the report goes (default: report.html)",
    )
    add_backend_argument(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--overwrite", action="store_true", help="also replace a file that gpubin did not write"
    )


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from gpubin.comparison.ranking import standings
    from gpubin.comparison.report.html import write_report

    job = _plan(arguments)
    output.print_unpaired(job.pairing)
    pages, problems = [], list(job.pairing.problems)
    for outcome in tqdm(job.run(), total=len(job.pairing.pairs), unit="page", disable=None, leave=False):
        if isinstance(outcome, str):
            problems.append(outcome)
            tqdm.write(output.complaint(outcome), file=sys.stderr)
        else:
            pages.append(outcome)
    if not pages:
        _print([], [], {}, arguments.json)
        print("gpubin: no page could be compared, so there is no report", file=sys.stderr)
        return FAILED

    scores = {name: [page.entries[name].values for page in pages] for name in pages[0].entries}
    ranking = standings(scores, [page.dataset for page in pages])
    overlaps = job.overlaps(pages)
    _print(ranking, pages, overlaps, arguments.json)
    for overlap in overlaps.values():
        print(output.complaint(f"warning: {overlap.warning}"), file=sys.stderr)
    subject = ", ".join(map(_folder_name, arguments.datasets))  # reports are passed on, so no whole paths
    try:
        write_report(arguments.report, subject, job.backend, ranking, pages, overlaps, problems)
    except OSError as error:
        print(f"gpubin: cannot write {arguments.report}: {error.strerror}", file=sys.stderr)
        return FAILED
    summary = (
        f"Compared {count(len(ranking), 'method')} on {count(len(pages), 'page')} ({job.backend} backend)"
    )
    if problems:
        summary += f"; {len(problems):,} left out, as named above"
    print(f"{summary}. Report: {arguments.report}", file=sys.stderr)
    return FAILED if problems else DONE


def _plan(arguments: argparse.Namespace) -> "ComparisonJob":
    """Everything that can be wrong with the command itself is found here, before a method runs."""
    from gpubin.backends.choice import BackendUnavailableError
    from gpubin.comparison.runs import ComparisonJob

    names = [*arguments.methods, *(name for name, _ in arguments.results)]
    if not names:
        raise UsageError("nothing to compare; give --methods, such as otsu,sauvola, or --results FOLDER")
    for name in names:
        if names.count(name) > 1:
            raise UsageError(f"{name!r} is given twice; drop one, or name a folder: --results NAME=FOLDER")
    recipes = {text: _recipe(text) for text in arguments.methods}
    try:
        _check_report(arguments.report, arguments.overwrite)
        return ComparisonJob(arguments.datasets, recipes, dict(arguments.results), arguments.backend)
    except (BackendUnavailableError, OSError, ValueError) as error:
        raise UsageError(str(error)) from error


def _check_report(path: Path, overwrite: bool) -> None:
    from gpubin.io.mark import is_report

    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():  # so it is never one of the images
        raise UsageError(f"--report takes a file whose name ends in .html, such as {path / 'report.html'}")
    if path.exists() and not overwrite and not is_report(path):
        raise UsageError(f"{path} exists and gpubin did not write it; pass --overwrite, or another --report")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise UsageError(f"cannot write {path}: {folder} is not a writable folder; give another --report")


def _recipe(text: str) -> "Recipe":
    from gpubin.algorithms import find_method
    from gpubin.comparison.runs import Recipe

    method, *settings = text.split(":")
    if "=" in method or not all("=" in setting for setting in settings):
        raise UsageError(f"--methods: cannot read {text!r}; write parameters as in sauvola:window=51:k=0.3")
    try:
        texts = dict(setting.split("=", 1) for setting in settings)
        return Recipe(method, find_method(method).parse_arguments(texts))
    except (TypeError, ValueError) as error:
        raise UsageError(f"--methods {text}: {error}") from error


def _named_folder(text: str) -> tuple[str, Path]:
    name, equals, folder = text.partition("=")
    if name and equals and not os.path.isdir(text):  # a folder may itself be called k=0.2
        return name, given_path(folder).expanduser()  # shells leave a ~ after the = alone
    return _folder_name(given_path(text)), Path(text)


def _folder_name(folder: Path) -> str:
    return os.path.basename(os.path.abspath(folder))


def _print(
    ranking: Sequence["Standing"],
    pages: Sequence["ComparedPage"],
    overlaps: Mapping[str, "Overlap"],
    as_json: bool,
) -> None:
    from gpubin.comparison.ranking import CONTEST_MEASURES
    from gpubin.comparison.runs import seconds_per_megapixel

    records = []
    rows = [["method", "rank (sum)", "of means (sum)", *map(title, CONTEST_MEASURES), "ms/Mpixel"]]
    if overlaps:
        rows[0].append("pages seen in training")
    for row in ranking:
        seconds = seconds_per_megapixel(pages, row.name)
        seen = [page.entries[row.name].seen for page in pages]
        seen_count = seen.count(True) or (None if None in seen else 0)
        scores = [
            {"name": page.name, **page.entries[row.name].values, "seen": page.entries[row.name].seen}
            for page in pages
        ]
        records.append(
            {**row._asdict(), "seconds_per_megapixel": seconds, "seen_pages": seen_count, "pages": scores}
        )
        ranks = [f"{row.rank} ({row.rank_sum})", f"{row.rank_of_means} ({row.rank_sum_of_means})"]
        time = "n/a" if seconds is None else f"{1000 * seconds:,.2f}"
        rows.append([row.name, *ranks, *output.mean_cells(row.mean, row.std, CONTEST_MEASURES), time])
        if row.name in overlaps:
            rows[-1].append(overlaps[row.name].mark)
        elif overlaps:
            rows[-1].append("n/a" if seen_count is None else "0")
    if as_json:
        output.print_json({"methods": records})
    elif ranking:
        output.print_table(rows)
