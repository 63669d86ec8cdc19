"""The flags, messages and files that the scripts have in common."""
from __future__ import annotations

import argparse
import importlib.util
import json
import os
import sys
from pathlib import Path
from typing import Callable, Iterator, Mapping, NoReturn, TypeVar

ROOT = Path(__file__).resolve().parents[2]
# The fewest runs whose median is safe from one stray run.
REPEATS = 3

Case = TypeVar("Case")
Data = TypeVar("Data")


def warn(message: str) -> None:
    print(f"{Path(sys.argv[0]).name}: warning: {message}", file=sys.stderr)


def fail(message: str, status: int = 1) -> NoReturn:
    print(f"{Path(sys.argv[0]).name}: {message}", file=sys.stderr)
    sys.exit(status)


def require(**libraries: str) -> None:
    """Fail unless each module can be imported. The values are the names by which users know them."""
    absent = [name for module, name in libraries.items() if not importlib.util.find_spec(module)]
    if absent:
        fail(f"{sys.executable} lacks {', '.join(absent)}; install what is missing, or use another Python")


def start(main: Callable[[], None]) -> None:
    """Run a script, which exits as tdbench does when it is interrupted."""
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)


def positive(text: str) -> int:
    """Read a flag's value."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def new_parser(description: str | None, times_tdbench: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    if times_tdbench:
        parser.add_argument("--tdbench", metavar="FILE", help="the program to time (default: build this checkout)")
    parser.add_argument("--repeats", type=positive, default=REPEATS, metavar="N",
                        help=f"the runs of which each figure is the median (default {REPEATS})")
    return parser


def add_case_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `chosen` reads, the folder of the cases' data, and the threads."""
    parser.add_argument("--case", default="all", help="all (the default), or parts of the cases' names, with commas")
    parser.add_argument("--list", action="store_true", help="print the names of the cases, and measure nothing")
    parser.add_argument("--data", type=Path, metavar="DIR",
                        default=os.environ.get("TRIPLE_DATA") or ROOT.parent / "shared" / "data",
                        help="the public data (default: $TRIPLE_DATA, or else ../shared/data from the checkout)")
    parser.add_argument("--threads", type=positive, default=1, metavar="N", help="the threads to use (default 1)")


def patterns(text: str) -> list[str]:
    return [part.strip("/ ").lower().replace("×", "x") for part in text.split(",")]


def matches(pattern: str, name: str) -> bool:
    """Report whether a pattern is a run of whole parts of a name, as in "tdbench bench --case"."""
    return pattern == "all" or f"/{pattern}/" in f"/{name}/"


def chosen(cases: Mapping[str, Case], options: argparse.Namespace) -> dict[str, Case]:
    """Return the cases that --case selects. With --list, print their names and exit."""
    wanted = patterns(options.case)
    for pattern in wanted:
        if not any(matches(pattern, name) for name in cases):
            fail(f"there is no case {pattern!r}; --list prints them", status=2)  # as for any bad flag
    found = {name: case for name, case in cases.items() if any(matches(pattern, name) for pattern in wanted)}
    if options.list:
        print(*found, sep="\n")
        sys.exit()
    return found


def with_data(cases: Mapping[str, Case], read: Callable[[Case], Data]) -> Iterator[tuple[str, Case, Data]]:
    """Yield each case with its name and its data. Skip those whose files are absent, and fail if that is all."""
    found = False
    for name, case in cases.items():
        try:
            data = read(case)
        except FileNotFoundError as error:
            warn(f"{name} is skipped: {error.filename} is absent")
            continue
        except (OSError, ValueError, KeyError) as error:
            fail(f"the data of {name} cannot be read: {error}")
        print(name, file=sys.stderr)
        found = True
        yield name, case, data
    if not found:
        fail("no case has its data; name its folder with --data or TRIPLE_DATA (docs/benchmarks.md lists the files)")


def write_json(path: Path, content: Mapping[str, object]) -> None:
    """Write a file so that an interrupt leaves no half of it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")
    draft.replace(path)
