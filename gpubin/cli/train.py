"""Train a learned method on pages with ground truth, and score it on pages that it has not seen."""

import argparse
import os
import sys
from pathlib import Path

from gpubin.cli import output
from gpubin.cli.options import add_seed_argument, add_set_argument, given_path
from gpubin.cli.status import DONE, FAILED, UsageError
from gpubin.comparison.formatting import count, printable

SUMMARY = "train a model on pages with ground truth"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", metavar="KIND", help="the method to train, such as mlp or trees")
    parser.add_argument(
        "datasets",
        nargs="+",
        type=given_path,
        metavar="DATASET",
        help="a folder with images/, truth/ and, for pages that are labelled in part, masks/",
    )
    parser.add_argument(
        "-o", "--output", required=True, type=given_path, metavar="MODEL", help="the file to write"
    )
    add_set_argument(parser, "an option of the training, such as window=5")
    holdout = parser.add_mutually_exclusive_group()
    holdout.add_argument(
        "--holdout",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="datasets or pages to score on, and not to train on (default: about a fifth)",
    )
    holdout.add_argument(
        "--no-holdout", action="store_const", const=(), dest="holdout", help="train on everything"
    )
    add_seed_argument(parser)
    parser.add_argument("--credit", default="", metavar="TEXT", help="whose the pages are; kept in the model")
    parser.add_argument("--overwrite", action="store_true", help="also replace a file that is not a model")


def run(arguments: argparse.Namespace) -> int:
    from gpubin.training import find_trainer, train

    _check_output(arguments.output, arguments.overwrite)
    try:
        trainer = find_trainer(arguments.kind)
        options = {name: trainer.option(name).parse(text) for name, text in arguments.set}
    except (ModuleNotFoundError, TypeError, ValueError) as error:
        raise UsageError(str(error)) from error
    try:
        model = train(
            arguments.kind,
            arguments.datasets,
            seed=arguments.seed,
            holdout=arguments.holdout,
            credit=arguments.credit,
            progress=lambda line: print(printable(line), file=sys.stderr),
            **options,
        )
    except (OSError, ValueError) as error:
        raise UsageError(str(error)) from error
    try:
        model.save(arguments.output)
    except OSError as error:
        print(output.complaint(f"cannot write {arguments.output}: {error.strerror}"), file=sys.stderr)
        return FAILED

    if held_out := model.provenance.get("held_out"):
        pages = held_out.get("pages", {})
        rows = [*pages.items(), (f"mean of {count(len(pages), 'page')}" if pages else "mean", held_out["fm"])]
        table = [["held out", "FM"], *([name, f"{fm:.2f}"] for name, fm in rows)]
        if seen := held_out.get("seen"):
            marks = [{True: "yes", False: "no", None: "unknown"}[seen.get(name, False)] for name in pages]
            table = [[*row, mark] for row, mark in zip(table, ["seen in training", *marks, ""], strict=True)]
        output.print_table(table)
    unscored = "" if held_out else " No ink was held out, so it has no score."
    print(f"Saved the model as {arguments.output}.{unscored}", file=sys.stderr)
    return DONE


def _check_output(path: Path, overwrite: bool) -> None:
    """Before the training, whose work would otherwise be lost."""
    from gpubin.io.read import IMAGE_SUFFIXES
    from gpubin.models.file import ModelError, load_model

    if path.is_dir() or path.suffix.lower() in IMAGE_SUFFIXES:  # so it is never one of the pages
        raise UsageError(f"-o takes the name of the model's file, such as volume.gpubin, not {path}")
    if path.exists() and not overwrite:
        try:
            load_model(path)
        except ModelError as error:
            raise UsageError(f"{path} exists and is not a model; pass --overwrite, or another -o") from error
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise UsageError(f"cannot write {path}: {folder} is not a writable folder; give another -o")
