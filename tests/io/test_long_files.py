"""Work grows with the pages, and memory does not. bench/long_files.py measures that on 2,000 pages."""

import io
import os
import subprocess
import sys

import pytest
from support.built_files import long_pdf, long_tiff

from gpubin.io.read import open_scan
from gpubin.io.readers.pdf import document

PEAK = """
import pathlib, re, sys
from gpubin.io.read import open_scan
from gpubin.io.readers.pdf import document
document._KEPT_BYTES = 1 << 20
for name in sys.argv[1:]:
    with open_scan(pathlib.Path(name)) as scan:
        for page in scan.pages():
            pass
    print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


@pytest.mark.parametrize("build", [long_pdf, long_tiff])
def test_each_page_is_read_a_fixed_number_of_times(tmp_path, build, monkeypatch):
    class CountedFile(io.BytesIO):
        def read(self, size=-1):
            data = super().read(size)
            counts[-1] += len(data)
            return data

    (tmp_path / "a").touch()
    counts = []
    for pages in (30, 120):
        counts.append(0)
        monkeypatch.setattr(type(tmp_path), "open", lambda *_, n=pages: CountedFile(build(n, 4)))
        with open_scan(tmp_path / "a") as scan:
            assert [page.pixels.flat[0] for page in scan.pages()] == list(range(pages))
    assert 0 < counts[1] < 4.5 * counts[0]


def test_reopening_a_pdf_changes_no_page(tmp_path, monkeypatch):
    monkeypatch.setattr(document, "_KEPT_BYTES", 0)
    (tmp_path / "a").write_bytes(long_pdf(20, 100))
    with open_scan(tmp_path / "a") as scan:
        assert [set(page.pixels.flat) for page in scan.pages()] == [{shade} for shade in range(20)]


@pytest.mark.skipif(not os.path.exists("/proc/self/status"), reason="needs Linux's record of peak memory")
@pytest.mark.parametrize(("build", "side"), [(long_pdf, 400), (long_tiff, 200)])
def test_memory_does_not_follow_the_file_s_size(tmp_path, build, side):
    paths = [tmp_path / "short", tmp_path / "long"]
    for path, pages in zip(paths, (10, 100), strict=True):
        path.write_bytes(build(pages, side))
    done = subprocess.run([sys.executable, "-c", PEAK, *paths], capture_output=True, check=True)
    short, long = (1024 * int(line) for line in done.stdout.split())
    assert long - short < paths[1].stat().st_size / 3
