"""Times two builds of the extension in turns: python bench/builds.py FIRST.so SECOND.so [SUBJECT ...]

Each build has a process of its own. A subject is a method or measures, as in `gpubin bench`, or METHOD:16 for 16 bits.
"""

import importlib.util
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context

from real_pages import THREADS, a4_pages, deepened

import gpubin
from gpubin.timing.alternation import alternate, median_ratio
from gpubin.timing.cases import MEASURES, cases

# Between them these run every family of loops.
SUBJECTS = (
    *("sauvola", "sauvola:16", "wolf", "phansalkar", "otsu", "bernsen", "gaussian", "su", "wan", "wellner"),
    *("feng", "adotsu", "bataineh", "gmm", "gib", "mlp", "trees", "auto", *MEASURES),
)


def load(file: str) -> None:
    spec = importlib.util.spec_from_file_location("gpubin._native", file)
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])
    gpubin.set_num_threads(THREADS)


@cache
def page():
    return a4_pages()[0]


@cache
def call_of(subject: str):
    name, _, bits = subject.partition(":")
    return next(cases(name, [deepened(page()) if bits == "16" else page()], ["cpu"])).call


def run(subject: str) -> None:
    call_of(subject)()


def main(first: str, second: str, *subjects: str) -> None:
    with (
        ProcessPoolExecutor(1, get_context("spawn"), load, (first,)) as one,
        ProcessPoolExecutor(1, get_context("spawn"), load, (second,)) as other,
    ):
        for subject in subjects or SUBJECTS:
            calls = {
                name: lambda process=process, subject=subject: process.submit(run, subject).result()
                for name, process in (("first", one), ("second", other))
            }
            alternate(calls, rounds=1)
            firsts, seconds = alternate(calls, seconds=0.4).values()
            times = "".join(f"{1e3 * statistics.median(runs):10.1f} ms" for runs in (firsts, seconds))
            print(f"{subject:<18}{times}{median_ratio(seconds, firsts):8.2f}x", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
