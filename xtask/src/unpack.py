"""Unpack LibTorch from wheels. Usage: unpack.py WHEELS ROOT LIBRARY..."""

import sys
from pathlib import Path
from zipfile import ZipFile

wheels, root, *libraries = sys.argv[1:]
for path in Path(wheels).glob("*.whl"):
    with ZipFile(path) as wheel:
        for member in wheel.infolist():
            name = member.filename.rpartition("/")[2]
            if member.filename.startswith("torch/include/"):
                member.filename = member.filename[len("torch/") :]
            elif name in libraries:
                member.filename = "lib/" + name
            else:
                continue
            wheel.extract(member, root)
