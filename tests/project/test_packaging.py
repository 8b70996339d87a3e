"""The package works outside the checkout, however it was installed.

The C++ is compiled once, along the longest route: git clone, sdist, wheel. Dependencies and build tools are
borrowed from the environment that runs the tests, so nothing is downloaded.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpubin
from gpubin.demo import degraded_page

ROOT = Path(__file__).parents[2]
NO_COMPILER = {"CC": "/no/such/cc", "CXX": "/no/such/c++"}


def run(*command, cwd, **variables):
    inherited = {
        name: value
        for name, value in os.environ.items()
        if name not in ("PYTHONPATH", "GPUBIN_REQUIRE_NATIVE") and not name.startswith("GIT_")
    }
    done = subprocess.run(command, cwd=cwd, env=inherited | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a commit, so that uncommitted work is tested and ignored files are not."""
    path = tmp_path_factory.mktemp("repository")
    bulky = shutil.ignore_patterns(".git", ".venv*", ".*_cache", ".hypothesis", "__pycache__", "build", "out")
    shutil.copytree(ROOT, path, ignore=bulky, dirs_exist_ok=True)
    settings = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Snapshot"]):
        run("git", *settings, *command, cwd=path)
    return path


@pytest.fixture(scope="module")
def sdist(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    run("git", "clone", repository, "clone", cwd=folder)
    run(sys.executable, "-m", "build", "--sdist", "--no-isolation", "--outdir", ".", "clone", cwd=folder)
    (archive,) = folder.glob("*.tar.gz")
    return archive


def install(requirement, folder, **variables):
    """Installs into a new environment, and gives the folder of its programs."""
    prefix = folder / "environment"
    venv.create(prefix, symlinks=True)
    paths = sysconfig.get_paths("venv", {"base": prefix, "platbase": prefix})
    # Python does not read the .pth files of a folder added this way, so the editable install stays unseen.
    borrowed = {sysconfig.get_path("purelib"), sysconfig.get_path("platlib")}
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(borrowed))
    programs = Path(paths["scripts"])
    flags = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--ignore-installed"]
    run(programs / "python", "-m", "pip", "install", *flags, requirement, cwd=folder, **variables)
    return programs


def contents(folder):
    return {path.relative_to(folder) for path in folder.rglob("*")}


def binarize_with(programs, folder):
    """Checks that the installed copy runs, finds its kernels and gets the right pixels. Gives its stderr."""
    where = "from gpubin.backends.cuda.sources import kernel_folder; print(kernel_folder())"
    kernels = Path(run(programs / "python", "-c", where, cwd=folder).stdout.strip())
    assert kernels.is_relative_to(programs.parent)
    assert contents(kernels) == contents(ROOT / "kernels")

    scan, _ = degraded_page(120, 160)
    for name in ("a.png", "b.png"):
        Image.fromarray(scan).save(folder / name)
    done = run(
        programs / "gpubin", "binarize", "a.png", "b.png", "-o", "out", "--method", "sauvola", cwd=folder
    )
    with Image.open(folder / "out" / "b.tif") as result:
        np.testing.assert_array_equal(result.convert("L"), gpubin.binarize(scan, "sauvola"))
    return done.stderr


def test_a_wheel_built_from_the_sdist(sdist, tmp_path):
    flags = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    # Optimising takes most of the compile time, and every other test runs an optimised build.
    flags.append("--config-settings=cmake.build-type=Debug")
    run(sys.executable, "-m", "pip", "wheel", *flags, sdist, cwd=tmp_path, GPUBIN_REQUIRE_NATIVE="1")
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    assert {name.split("/")[0] for name in names} == {"gpubin", f"gpubin-{gpubin.__version__}.dist-info"}
    assert any(name.startswith("gpubin/_native.") and name.endswith((".so", ".pyd")) for name in names)
    assert any(name.startswith("gpubin/kernels/") and name.endswith(".cu") for name in names)

    messages = binarize_with(install(wheel, tmp_path), tmp_path)
    assert "portable" not in messages
    assert "warning" not in messages.lower()


def test_a_git_url_with_no_compiler(repository, tmp_path):
    programs = install(f"git+{repository.as_uri()}", tmp_path, **NO_COMPILER)
    lines = binarize_with(programs, tmp_path).splitlines()
    warning, summary = (line for line in lines if not line.startswith("gpubin: review "))
    assert warning.startswith("gpubin: warning:")
    assert "portable backend" in summary

    twice = "import gpubin, numpy\nfor _ in 1, 2: gpubin.binarize(numpy.eye(9))"
    assert run(programs / "python", "-W", "always", "-c", twice, cwd=tmp_path).stderr.count("Warning:") == 1


def test_a_failed_compilation_is_fatal_on_request(sdist, tmp_path):
    with pytest.raises(AssertionError, match="CMake configuration failed"):
        install(sdist, tmp_path, GPUBIN_REQUIRE_NATIVE="1", **NO_COMPILER)
