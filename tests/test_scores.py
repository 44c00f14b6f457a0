"""Accuracy on real faces, through HTTP, by the shared scorer."""

import os
import subprocess
import sys

import pytest

from tests.support.needs import shared_file
from tests.support.service import Server


@pytest.fixture(scope="module")
def score(tmp_path_factory):
    scorer = shared_file("tools/score.py")
    with Server(tmp_path_factory.mktemp("scores")) as server:
        yield lambda *wanted: subprocess.run(
            [sys.executable, scorer, server.url, *wanted],
            env={name: value for name, value in os.environ.items() if name != "SPARSEFACE_API_KEY"},
            capture_output=True,
            text=True,
        )


@pytest.mark.parametrize("group", ["paper", "crops", "batches", "photos"])
def test_the_targets_hold_with_default_options(score, group):
    run = score(group)
    assert run.returncode == 0, run.stdout + run.stderr
