"""Peak memory of making a book, at two lengths. Needs Linux.

python bench/books.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from gpubin.demo import degraded_page
from gpubin.io.page import Page
from gpubin.io.write import FORMATS

# The job's peak is read from /proc, since getrusage would count the process that started it.
MAKE = """
import pathlib, re, resource, sys, gpubin
assert not gpubin.binarize_files(sys.argv[1], sys.argv[2], "otsu", workers=1, review=False).failed
job = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(job, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def main() -> None:
    page = Page(degraded_page(400, 300)[1])
    print("| Input | Pages | Book | The job's process | Its worker |\n|---|---|---|---|---|")
    for name, book in (("a folder", "book.pdf"), ("one TIFF", "book.tif")):
        for count in (200, 2000):
            with tempfile.TemporaryDirectory() as folder:
                scans, output = Path(folder, "scans"), Path(folder, book)
                kind = FORMATS["png" if name == "a folder" else "tiff"]
                scans.mkdir()
                for file_name in kind.names("page", count):
                    with (scans / file_name).open("xb") as file:
                        kind.encode(file, [page] * (count if kind.multipage else 1))
                done = subprocess.run(
                    [sys.executable, "-c", MAKE, scans, output], capture_output=True, check=True
                )
                job, worker = (f"{int(each) * 1024 / 1e6:.1f} MB" for each in done.stdout.split())
                print(
                    f"| {name} | {count:,} | `{book}`, {output.stat().st_size / 1e6:.1f} MB | {job} | {worker} |"
                )


if __name__ == "__main__":
    main()
