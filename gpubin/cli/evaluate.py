"""Score binarized pages against their ground truth, with the measures of the DIBCO contests."""

import argparse
import contextlib
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from gpubin.cli import output
from gpubin.cli.options import add_backend_argument, comma_list, given_path
from gpubin.cli.status import DONE, FAILED, UsageError
from gpubin.comparison.formatting import count, figure, title

if TYPE_CHECKING:
    from gpubin.io.pairing import Pair

SUMMARY = "score results against ground truth"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=given_path, metavar="RESULTS", help="a folder of results, or one")
    parser.add_argument(
        "truth",
        type=given_path,
        metavar="TRUTH",
        help="their ground truth, named like 1.bmp or 1_gt.bmp; may be the same folder",
    )
    parser.add_argument(
        "--metrics",
        type=comma_list,
        metavar="A,B",
        help="the measures (default: fm,fps,psnr,drd in the table; all the usual ones in JSON and CSV)",
    )
    parser.add_argument(
        "--weights",
        type=given_path,
        metavar="FOLDER",
        help="the contest's NAME_RWeights.dat and NAME_PWeights.dat files (default: compute the weights)",
    )
    add_backend_argument(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument("--csv", action="store_true", help="print CSV, a row for each page")


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from gpubin.backends.choice import BackendUnavailableError
    from gpubin.comparison.ranking import CONTEST_MEASURES
    from gpubin.comparison.scoring import ScoringJob
    from gpubin.metrics.scores import DEFAULT_MEASURES, check_measures

    default = DEFAULT_MEASURES if arguments.json or arguments.csv else CONTEST_MEASURES
    try:
        measures = list(dict.fromkeys(arguments.metrics or default))
        check_measures(measures)
        job = ScoringJob(arguments.results, arguments.truth, measures, arguments.weights, arguments.backend)
    except (BackendUnavailableError, OSError, ValueError) as error:
        raise UsageError(str(error)) from error
    output.print_unpaired(job.pairing)

    pairs, scored = job.pairing.pairs, {}
    with contextlib.closing(job.run()) as outcomes:
        for pair, values, problem in tqdm(outcomes, total=len(pairs), unit="page", disable=None, leave=False):
            if values is None:
                tqdm.write(output.complaint(str(problem)), file=sys.stderr)
            else:
                scored[pair] = values
    _print({pair: scored[pair] for pair in pairs if pair in scored}, measures, arguments)

    if problems := len(job.pairing.problems) + len(pairs) - len(scored):
        print(f"Scored {count(len(scored), 'page')}; {problems:,} left out, as named above.", file=sys.stderr)
    return FAILED if problems else DONE


def _print(
    pages: Mapping["Pair", Mapping[str, float]], measures: Sequence[str], arguments: argparse.Namespace
) -> None:
    from gpubin.comparison.scoring import mean_and_std

    mean, std = mean_and_std(list(pages.values()), measures)
    if arguments.json:
        records = [{"name": pair.name, **values} for pair, values in pages.items()]
        output.print_json({"pages": records, "mean": mean, "std": std})
    elif arguments.csv:
        output.print_csv(["name", *measures], ([pair.name, *page.values()] for pair, page in pages.items()))
    elif pages:
        rows = [[pair.name, *map(figure, measures, values.values())] for pair, values in pages.items()]
        last = ["mean ± std", *output.mean_cells(mean, std, measures)]
        output.print_table([["page", *map(title, measures)], *rows, last])
