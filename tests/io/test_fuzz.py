"""A quick, seeded round of `support.fuzzing`, in a process of its own for the cap on memory."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the caps on time and memory are Linux's")
def test_every_mutated_file_gives_a_result_or_a_clear_refusal(tmp_path):
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    done = subprocess.run(
        [sys.executable, "-m", "support.fuzzing", "50"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == 0, done.stderr
    for target, count in json.loads(done.stdout).items():
        assert min(count["results"], count["refusals"]) > 0, f"the mutations of {target} are all alike"
