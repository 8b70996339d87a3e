"""CPU time and peak memory of reading a long PDF and a long TIFF, at two lengths. Needs Linux.

python bench/long_files.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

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


def main() -> None:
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


if __name__ == "__main__":
    main()
