import subprocess
import sys

import pandas as pd
import pytest

import learning_flock as lf


@pytest.fixture
def lflock(tmp_path, monkeypatch):
    """Runs the command in an empty folder, which is also the test's."""
    monkeypatch.chdir(tmp_path)

    def run(words, status=0):
        command = [sys.executable, "-m", "learning_flock", *words.split()]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def walk():
    return lf.simulate("ranging", duration=10, seed=1)


@pytest.fixture
def log(walk):
    return pd.DataFrame(walk.log)


@pytest.fixture
def fleet():
    return pd.DataFrame(lf.simulate("ranging", tags=3, duration=5).log)
