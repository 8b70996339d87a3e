"""The `gpubin` command.

Each subcommand is a module with `SUMMARY`, `add_arguments(parser)` and `run(arguments) -> exit status`. It
imports Pillow, tqdm and the like inside `run`, so that `--help` answers at once.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

from gpubin import __version__
from gpubin.cli import bench, binarize, compare, demo, doctor, evaluate, methods, review, synth, train
from gpubin.cli.output import complaint
from gpubin.cli.status import FAILED, INTERRUPTED, UsageError

_COMMANDS = {
    "binarize": binarize,
    "review": review,
    "evaluate": evaluate,
    "compare": compare,
    "train": train,
    "synth": synth,
    "bench": bench,
    "methods": methods,
    "doctor": doctor,
    "demo": demo,
}


def main(argv: Sequence[str] | None = None) -> int:
    arguments, unknown = _parser().parse_known_args(argv)
    if unknown:
        advice = "; parameters are given as --set NAME=VALUE" if "set" in arguments else ""
        arguments.parser.error(f"unrecognized arguments: {' '.join(unknown)}{advice}")
    try:
        with warnings.catch_warnings():
            # Pillow's remarks on odd metadata name no file, and a file that fails is reported anyway.
            warnings.filterwarnings("ignore", module=r"PIL\.")
            warnings.showwarning = _show_warning
            status: int = arguments.run(arguments)
        sys.stdout.flush()
    except UsageError as error:
        arguments.parser.exit(2, f"{arguments.parser.prog}: error: {error}\n")
    except KeyboardInterrupt:
        print("gpubin: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as in `gpubin methods | head`; Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    return status


def _parser() -> argparse.ArgumentParser:
    # No abbreviated flags: a new flag would change what an abbreviation in somebody's script means.
    parser = argparse.ArgumentParser(
        prog="gpubin",
        description="Turn scans of degraded documents into black and white.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gpubin {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, command in _COMMANDS.items():
        subparser = subparsers.add_parser(
            name, help=command.SUMMARY, description=command.__doc__, allow_abbrev=False
        )
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run, parser=subparser)
    return parser


def _show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    print(complaint(f"warning: {message}"), file=sys.stderr)
