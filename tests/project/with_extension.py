"""Runs pytest on another build of the C++: python tests/project/with_extension.py FILE.so [pytest's arguments]"""

import importlib.util
import sys


def load(file):
    """Puts the build in the installed one's place."""
    spec = importlib.util.spec_from_file_location("gpubin._native", file)
    extension = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(extension)
    print(f"{file} runs {extension.instruction_set()}")
    return extension


if __name__ == "__main__":
    import pytest

    load(sys.argv[1])
    sys.exit(pytest.main(sys.argv[2:]))
