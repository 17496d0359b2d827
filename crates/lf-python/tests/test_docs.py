"""The code in the documentation runs, and the stubs are true."""

import re
import subprocess
import sys
from pathlib import Path

import matplotlib

ROOT = Path(__file__).parents[3]


def run_blocks(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks, names = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE), {}
    assert blocks
    for block in blocks:
        exec(compile(block, page, "exec"), names)
    return names


def test_the_readme(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_blocks("README.md")
    assert float(capsys.readouterr().out) < 0.3


def test_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("svg")
    names = run_blocks("docs/python.md")
    assert names["after"]["distance"] < names["before"]["distance"] / 3
    assert "calibrated and smoothed" in Path("walk.svg").read_text(encoding="utf-8")


def test_the_stubs_match_the_native_module(tmp_path):
    command = [sys.executable, "-m", "mypy.stubtest", "learning_flock._native"]
    subprocess.run(command, cwd=tmp_path, check=True)
