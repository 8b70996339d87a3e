"""Imports point one way, and the base install stays light."""

import ast
import doctest
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import gpubin

PACKAGE = Path(gpubin.__file__).parent
# A part may import from its own layer and those before it.
LAYERS = [
    {"backends", "_native", "models"},
    {"registry", "steps"},
    {"algorithms", "metrics", "reviewing"},
    {"api"},
    {"ops"},
    {"__init__", "io", "demo"},
    {"jobs", "timing"},
    {"comparison", "training"},
    {"cli", "compat", "__main__"},
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer}
# The package imports training and jobs on first use, and io.atomic needs only the standard library.
EXCEPTIONS = {
    "gpubin.training.train": "__init__.py",
    "gpubin.jobs.files.JobSummary": "__init__.py",
    "gpubin.jobs.files.binarize_files": "__init__.py",
    "gpubin.io.atomic.staged": "models/file.py",
}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for name in names:
            top, part, *_ = [*name.split("."), "__init__"]
            if top == "gpubin" and path != PACKAGE / EXCEPTIONS.get(name, ""):
                yield part if part in RANK else "__init__"


def test_imports_point_one_way():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).with_suffix("").parts[0]
        assert [part for part in imported_parts(path) if RANK[part] > RANK[own]] == [], path


def test_binarizing_imports_nothing_heavy():
    script = (
        "import sys, numpy, gpubin; gpubin.binarize(numpy.ones((9, 9)), backend='cpu'); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "gpubin._native" in loaded.split()
    assert not {"torch", "lightgbm", "cupy", "dask", "scipy", "sklearn", "gpubin.training"} & set(
        loaded.split()
    )


def test_the_stand_ins_do_not_need_the_originals():
    script = "import sys, gpubin.compat.skimage, gpubin.compat.ocrd; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"skimage", "ocrd", "ocrmypdf", "sklearn", "scipy"} & set(loaded.split())


@pytest.mark.parametrize("module", ["api.binarization", "api.evaluation", "api.review", "ops"])
def test_docstring_examples_run(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"gpubin.{module}"))
    assert (failed, attempted > 0) == (0, True)
