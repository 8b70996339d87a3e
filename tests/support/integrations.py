"""The examples of docs/integrations.md, and a shell to run other tools in.

OCRmyPDF and OCR-D change signal handlers, logging and Pillow's limits, so tests never import them.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]

_NO_NETWORK = """
import os, sys

def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        print("the network was used:", arguments, file=sys.stderr)
        os._exit(99)

sys.addaudithook(refuse)
"""


def example(heading):
    """The first block of code under a heading."""
    page = (ROOT / "docs/integrations.md").read_text(encoding="utf-8")
    return re.search(rf"^#+ {heading}\n.*?```\w+\n(.*?)```", page, re.DOTALL | re.MULTILINE)[1]


class Shell:
    """Runs commands in `folder`, with the scripts that pyproject.toml declares and with no network."""

    def __init__(self, folder):
        self.folder, tools = folder, folder / "tools"
        tools.mkdir()
        (tools / "sitecustomize.py").write_text(_NO_NETWORK)
        project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        for name, target in project["scripts"].items():
            module, function = target.split(":")
            (tools / name).write_text(f"#!/usr/bin/env python\nimport {module}\n{module}.{function}()\n")
            (tools / name).chmod(0o755)
        self.environment = os.environ | {
            "PATH": os.pathsep.join([str(tools), str(Path(sys.executable).parent), os.environ["PATH"]]),
            "PYTHONPATH": os.pathsep.join([str(tools), str(ROOT)]),
            "OMP_THREAD_LIMIT": "1",  # on a busy machine Tesseract's threads spin until it times out
            "XDG_DATA_HOME": str(tools),
            "XDG_CONFIG_HOME": str(tools),
        }

    def run(self, commands, status=0):
        return self._run(["sh", "-ec", commands], status)

    def python(self, program, status=0):
        return self._run([sys.executable, "-c", program], status)

    def _run(self, arguments, status):
        done = subprocess.run(
            arguments, cwd=self.folder, env=self.environment, capture_output=True, text=True
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done
