"""Times long files, for docs/benchmarks.md. Needs Linux.

    python bench/long_files.py job [--pages 100] [--repeats 3]    one PDF against its JPEGs as files
    python bench/long_files.py reading                            CPU time and peak memory, at two lengths

`job` takes the scans in GPUBIN_DATA's ocr folder. img2pdf binds them unchanged, with their colour profiles.
"""

import argparse
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import img2pdf
from jobs import PROCESSES, gpubin_command, median, race, time_ratio

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.built_files import long_pdf, long_tiff

READ = """
import pathlib, re, sys, time
from gpubin.io.read import open_scan
import gpubin.io.readers.pdf.reader, gpubin.io.readers.tiff.reader
start = time.process_time()
with open_scan(pathlib.Path(sys.argv[1])) as scan:
    for page in scan.pages():
        pass
print(time.process_time() - start, re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def job(work: Path, pages: int, repeats: int, scans: str) -> None:
    real = sorted(Path(os.environ.get("GPUBIN_DATA", work), "ocr").glob(f"{scans}/*.jpg"))
    if not real:
        sys.exit(f"GPUBIN_DATA must name a folder with ocr/{scans}/*.jpg")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:PROCESSES])
    files, book = work / "files", work / "book.pdf"
    files.mkdir()
    for number, path in zip(range(pages), itertools.cycle(real)):
        shutil.copyfile(path, files / f"{number:05}.jpg")
    book.write_bytes(img2pdf.convert(sorted(files.iterdir())))
    print(f"| {pages} pages | As files | As one PDF | Ratio |\n|---|--:|--:|--:|")
    for name, flags in ("With the review", []), ("`--no-review`", ["--no-review"]):
        outputs = Path(tempfile.mkdtemp(dir=work))
        commands = {each.stem: gpubin_command(each, outputs / each.stem, *flags) for each in (files, book)}
        apart, bound = race(commands, repeats).values()
        times = f"{median(apart).seconds:.1f} s | {median(bound).seconds:.1f} s"
        print(f"| {name} | {times} | {time_ratio(bound, apart):.2f} |", flush=True)


def reading() -> None:
    print("| File | Pages | Size | CPU time per page | Peak memory |\n|---|---|---|---|---|")
    for name, build, side in (("PDF, shared resources", long_pdf, 550), ("TIFF, YCbCr", long_tiff, 200)):
        for pages in (200, 2000):
            with tempfile.NamedTemporaryFile() as file:
                size = Path(file.name).write_bytes(build(pages, side))
                done = subprocess.run(
                    [sys.executable, "-c", READ, file.name], capture_output=True, check=True
                )
            seconds, kilobytes = map(float, done.stdout.split())
            cost = f"{1000 * seconds / pages:.1f} ms | {kilobytes * 1024 / 1e6:.0f} MB"
            print(f"| {name} | {pages:,} | {size / 1e6:.0f} MB | {cost} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=["job", "reading"])
    parser.add_argument("--pages", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scans", default="*", help="a folder in ocr, such as print (default: all)")
    arguments = parser.parse_args()
    if arguments.table == "reading":
        return reading()
    with tempfile.TemporaryDirectory() as work:
        job(Path(work), arguments.pages, arguments.repeats, arguments.scans)


if __name__ == "__main__":
    main()
