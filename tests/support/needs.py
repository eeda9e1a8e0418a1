"""What some tests need from outside the repository. Absent, they skip; in CI, they fail."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"required in CI: {reason}")
    pytest.skip(reason, allow_module_level=True)


def shared_data(*parts):
    path = ROOT.parent.joinpath("shared", "data", *parts)
    if not path.exists():
        missing(f"needs the public test data in ../shared/data/{'/'.join(parts)}")
    return path


def program(name):
    return shutil.which(name) or missing(f"needs the program {name}")
