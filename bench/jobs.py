"""Times `gpubin binarize` as a whole, and prints the figures of jobs in docs/benchmarks.md.

    python bench/jobs.py [--a4 200] [--small 2000] [--repeats 3]

Every entrant is a fresh process, timed with its start-up. They take turns, and each figure is a median.
GPUBIN_DATA supplies real pages; else they are made. Needs Linux.
"""

import argparse
import functools
import multiprocessing
import os
import platform
import select
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from PIL import Image

PROCESSES = 2
A4, SMALL = (3508, 2480), (128, 128)
DISTINCT = 4
WINDOW, K = 75, 0.2
ARCHIVE = 10_000_000


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    job_cpu_seconds: float  # of the first process alone
    job_megabytes: float  # the peak of the first process
    all_megabytes: float  # the sum of every process's peak


def with_doxapy(source, output):
    import doxapy
    import numpy as np

    grey = np.array(Image.open(source).convert("L"))  # doxapy refuses read-only arrays
    page = np.empty_like(grey)
    sauvola = doxapy.Binarization(doxapy.Binarization.Algorithms.SAUVOLA)
    sauvola.initialize(grey)
    sauvola.to_binary(page, {"window": WINDOW, "k": K})
    Image.fromarray(page != 0).save(output / f"{source.stem}.tif", compression="group4")


@functools.cache
def ready_result(path):
    return Image.open(path).copy()


def codecs_only(source, output):
    """Decodes the scan, and encodes the result that was worked out for it beforehand."""
    Image.open(source).load()
    ready = ready_result(source.parent.with_name(f"ready-{int(source.stem) % DISTINCT}.png"))
    ready.save(output / f"{source.stem}.tif", compression="group4")


def run_script(name, scans, output):
    output.mkdir()
    work = functools.partial({"doxapy": with_doxapy, "codecs": codecs_only}[name], output=output)
    with multiprocessing.Pool(PROCESSES) as pool:
        pool.map(work, sorted(scans.iterdir()), chunksize=1)


def make_scans(folder, count, shape, colour=False):
    import numpy as np

    import gpubin
    from gpubin.demo import degraded_page

    folder.mkdir()
    real = sorted(Path(os.environ.get("GPUBIN_DATA", folder), "dibco2016/images").glob("*"))
    for number in range(count):
        path = folder / f"{number:07}.jpg"
        if number >= DISTINCT:
            shutil.copyfile(folder / f"{number % DISTINCT:07}.jpg", path)
            continue
        tile = Image.open(real[number]) if real else Image.fromarray(degraded_page(1200, 900, seed=number)[0])
        tile = np.asarray(tile.convert("RGB"))
        page = np.tile(tile, (shape[0] // tile.shape[0] + 1, shape[1] // tile.shape[1] + 1, 1))
        page = Image.fromarray(page[: shape[0], : shape[1]]).convert("RGB" if colour else "L")
        page.save(path, quality=90, dpi=(300, 300))
        gpubin.binarize(Image.open(path), "sauvola", window=WINDOW, k=K).save(
            folder.with_name(f"ready-{number}.png"), compress_level=1
        )
    return folder


def measure(command):
    """A Cost but for its seconds. It is read from /proc, where alone the first process has figures of its own."""
    peaks = {}
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen([sys.executable, *map(str, command)], stderr=log)
        with open(os.pidfd_open(process.pid)) as ending:
            while not select.select([ending], [], [], 0.1)[0]:
                peaks |= peak_megabytes(process.pid)
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        if process.wait():
            log.seek(0)
            sys.exit(log.read().decode())
    own_and_children = [int(ticks) / os.sysconf("SC_CLK_TCK") for ticks in fields[11:15]]
    return sum(own_and_children), sum(own_and_children[:2]), peaks[process.pid], sum(peaks.values())


def race(commands, repeats):
    """Each entrant's Cost in each round. A command is made from the round's number, to name a new output."""
    from gpubin.timing.alternation import alternate

    found = {name: [] for name in commands}

    def run(name):
        found[name].append(measure(commands[name](len(found[name]))))

    seconds = alternate({name: functools.partial(run, name) for name in commands}, repeats)
    return {
        name: [Cost(taken, *rest) for taken, rest in zip(seconds[name], found[name], strict=True)]
        for name in commands
    }


def median(costs):
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def time_ratio(costs, others):
    from gpubin.timing.alternation import median_ratio

    return median_ratio([cost.seconds for cost in costs], [cost.seconds for cost in others])


def peak_megabytes(pid):
    try:
        status = Path(f"/proc/{pid}/status").read_text()
        peaks = {pid: int(status.split("VmHWM:")[1].split()[0]) / 1024}
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                peaks |= peak_megabytes(int(child))
    except (OSError, IndexError):  # it has just ended
        return {}
    return peaks


def gpubin_command(scans, outputs, *more):
    flags = f"--method sauvola --set window={WINDOW} --set k={K} --backend cpu --workers {PROCESSES}".split()
    return lambda turn: ["-m", "gpubin", "binarize", scans, "-o", f"{outputs}-{turn}", *flags, *more]


def script_command(name, scans, outputs):
    return lambda turn: [__file__, "--script", name, scans, f"{outputs}-{turn}"]


def size_of(folder, pattern):
    return sum(path.stat().st_size for path in folder.glob(pattern))


def rows(work, a4, small, repeats):
    for kind in ("grey", "colour"):
        scans = make_scans(work / kind, a4, A4, kind == "colour")
        commands = {
            name: script_command(name, scans, work / f"{kind}-{name}") for name in ("doxapy", "codecs")
        }
        commands["bare"] = gpubin_command(scans, work / f"{kind}-bare", "--no-review")
        commands["gpubin"] = gpubin_command(scans, work / f"{kind}-gpubin")
        costs = race(commands, repeats)
        medians = {name: median(each) for name, each in costs.items()}
        times = {
            name: f"{cost.seconds:.1f} s ({cost.cpu_seconds:.1f} CPU-s)" for name, cost in medians.items()
        }
        yield f"{a4} {kind} A4 JPEGs, gpubin", f"{times['gpubin']}; with `--no-review`, {times['bare']}"
        for name, title in (
            ("doxapy", "Pillow and doxapy"),
            ("codecs", "Only decoding and encoding, in Pillow"),
        ):
            ratio = time_ratio(costs["bare"], costs[name])
            yield title, f"{times[name]}; `--no-review` takes {ratio:.2f}× as long"
    ours, output = medians["gpubin"], work / "colour-gpubin-0"
    read, written, noted = size_of(scans, "*"), size_of(output, "*.tif"), size_of(output, "*.jsonl")

    counts, commands = (small, 10 * small), {}
    for count in counts:
        scans = make_scans(work / f"small{count}", count, SMALL)
        command = gpubin_command(scans, work / f"out{count}", "--no-review")
        commands |= {f"fresh {count}": command, f"resumed {count}": command}
    costs = race(commands, repeats)
    fresh, resumed = (
        [median(costs[f"{state} {count}"]) for count in counts] for state in ("fresh", "resumed")
    )
    for count, cost, again in zip(counts, fresh, resumed, strict=True):
        yield (
            f"{count:,} pages of {SMALL[0]} × {SMALL[1]}, `--no-review`",
            f"{cost.seconds:.1f} s; peak {cost.job_megabytes:.0f} MB, or {cost.all_megabytes:.0f} MB with the "
            f"workers; {again.seconds:.1f} s to run again",
        )

    # Differences between the two sizes, which leave out the start-up.
    a_file, a_check = (
        (many.job_cpu_seconds - few.job_cpu_seconds) / (9 * small) for few, many in (fresh, resumed)
    )
    whole_file = (fresh[1].seconds - fresh[0].seconds) / (9 * small)
    yield (
        "Each further file",
        f"{1000 * whole_file:.2f} ms; {1000 * a_file:.2f} CPU-ms in the job's own process, "
        f"or {1000 * a_check:.2f} if it is done already",
    )
    a_page, scale = ours.cpu_seconds / a4, ARCHIVE / a4
    yield (
        "Ten million colour A4 pages: CPU",
        f"{a_page * ARCHIVE / 3600:,.0f} core-hours; {a_page * ARCHIVE / 3600 / 64:.1f} hours on 64 cores",
    )
    yield (
        "Storage",
        f"{read * scale / 1e12:.1f} TB read, at {read / a4 / a_page * 64 / 1e6:,.0f} MB/s for 64 cores; "
        f"{written * scale / 1e12:.2f} TB of results; a manifest of {noted * scale / 1e9:.1f} GB",
    )
    yield (
        "The job's own process",
        f"{a_file * ARCHIVE / 3600:.1f} CPU-hours, so it can feed about {a_page / a_file:.0f} cores; "
        f"{a_check * ARCHIVE / 60:.0f} minutes to find that all is done",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--a4", type=int, default=200, help="pages in the race")
    parser.add_argument("--small", type=int, default=2000, help="pages in the smaller scaling run")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--script", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.script:
        name, scans, output = arguments.script
        return run_script(name, Path(scans), Path(output))

    from importlib.metadata import version

    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:PROCESSES])
    peers = ", ".join(f"{name} {version(name)}" for name in ("pillow", "doxapy"))
    print(f"Python {platform.python_version()}, {peers}, {PROCESSES} cores.\n\n| Run | Cost |\n|---|---|")
    with tempfile.TemporaryDirectory() as work:
        for name, cost in rows(Path(work), arguments.a4, arguments.small, arguments.repeats):
            print(f"| {name} | {cost} |", flush=True)


if __name__ == "__main__":
    main()
