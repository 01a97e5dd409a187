"""These test the package that is installed, in a new working directory each."""

import os
import random
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.upper().endswith("_PROXY") or "AWS_" in name:
            monkeypatch.delenv(name)
    for name in ["AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"]:
        monkeypatch.setenv(name, os.devnull)
    return tmp_path


@pytest.fixture(scope="session")
def project():
    return PROJECT


@pytest.fixture(scope="session")
def samples():
    return PROJECT / "fixtures/samples"


@pytest.fixture(scope="session")
def noise():
    return random.Random(1).randbytes(5 << 20)
