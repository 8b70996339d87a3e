"""Small scans that tell themselves apart, and faults to plant in a job's processes."""

import json
import os
import time
from pathlib import Path

import cv2
import numpy as np
import psutil
from PIL import Image

PATIENCE = 120  # seconds; only a broken test waits this long
MANIFEST = "gpubin-manifest.jsonl"

# Python runs this as it starts. A fault strikes when a process opens a file, while a flag lies beside it.
_FAULTS = """
import errno, os, resource, signal, sys, time

def strike(event, arguments):
    if event != "open" or not isinstance(arguments[0], (str, os.PathLike)):
        return
    path = os.fspath(arguments[0])
    if path.endswith(".part"):
        path = os.path.join(os.path.dirname(path), "temporary")
    if os.path.exists(path + ".crash"):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.kill(os.getpid(), signal.SIGSEGV)
    if os.path.exists(path + ".full"):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    # A temporary file is held at its second opening, when it has been written.
    if os.path.exists(path + ".hold") and os.path.exists(arguments[0]):
        os.symlink(str(os.getpid()), f"{path}.held-{time.time_ns()}")
        while os.path.exists(path + ".hold"):
            time.sleep(0.02)

sys.addaudithook(strike)
"""


def plant_faults(folder, monkeypatch):
    Path(folder, "faults").mkdir()
    Path(folder, "faults/sitecustomize.py").write_text(_FAULTS)
    monkeypatch.setenv("PYTHONPATH", str(Path(folder, "faults")), prepend=os.pathsep)


def flag(name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).touch()
    return Path(name)


def held_process(hold):
    """Waits until a process is stuck at this flag."""
    notes = wait_until(lambda: list(hold.parent.glob(f"{hold.stem}.held-*")))
    process = psutil.Process(int(os.readlink(notes[0])))
    notes[0].unlink()
    return process


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return value


def records(root="out"):
    return [json.loads(line) for line in Path(root, MANIFEST).read_text(encoding="ascii").splitlines()]


def picture(number):
    """Black and white already, so any method leaves it alone; its bar's length tells it from the others."""
    pixels = np.full((32, 48), 255, np.uint8)
    pixels[8:12, 4 : 8 + number] = 0
    return pixels


def save(name, *numbers):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    first, *others = (Image.fromarray(picture(number)) for number in numbers)
    first.save(name, **({"save_all": True, "append_images": others} if others else {}))


def results(root="out"):
    """Every file under a folder but the manifest, with the numbers of the pictures in it."""
    return {
        path.relative_to(root).as_posix(): [
            int((page == 0).sum()) // 4 - 4 for page in cv2.imreadmulti(path, flags=cv2.IMREAD_GRAYSCALE)[1]
        ]
        for path in Path(root).rglob("*")
        if path.is_file() and path.name != MANIFEST
    }
