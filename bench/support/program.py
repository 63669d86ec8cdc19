"""Building tdbench, and running it as a user would."""
from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, TypedDict

from .script import ROOT, fail


class Errors(TypedDict, total=False):
    """What the scripts read of the JSON of "fit" and "recover". They measure other errors themselves."""

    relative_error: float
    validation_error: float | None


@dataclass(frozen=True)
class Run:
    report: Errors
    seconds: float  # of the whole process, with reading and writing
    peak_bytes: int


def output(*command: str, cwd: Path | None = None) -> str:
    """Return a command's output, or exit as it did."""
    try:
        done = subprocess.run(command, cwd=cwd, stdout=subprocess.PIPE, encoding="utf-8", check=False)
    except OSError as error:
        fail(str(error))
    if done.returncode:
        sys.exit(done.returncode)
    return done.stdout


@dataclass(frozen=True)
class Tdbench:
    path: str
    scratch: Path  # a folder for its inputs and outputs

    def timed(self, *arguments: str) -> Run:
        launcher = (sys.executable, "-I", "-S", str(Path(__file__).with_name("usage.py")))
        text = output(*launcher, self.path, *arguments, "--json", "--quiet")
        report, seconds, peak_bytes = text.rsplit(maxsplit=2)
        return Run(json.loads(report), float(seconds), int(peak_bytes))

    def describe(self, backend: str | None = None) -> str:
        """Name the program, the machine, and the back end: the given one, or else the default."""
        info = json.loads(output(self.path, "info", "--json"))
        return f"tdbench {info['version']} on {info['cpu']}, back end `{backend or info['backend']}`"


@contextmanager
def prepared(given: str | None) -> Iterator[Tdbench]:
    """Yield the given program, or else one built from this checkout."""
    if given and not shutil.which(given):
        fail(f"{given} is not a program")
    with tempfile.TemporaryDirectory() as scratch:
        path = given or os.path.join(scratch, "tdbench.exe" if os.name == "nt" else "tdbench")
        if not given:
            output("go", "build", "-o", path, "./cmd/tdbench", cwd=ROOT)
        yield Tdbench(path, Path(scratch))
