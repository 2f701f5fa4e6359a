"""What a user waits for, beside release 1.1.0. Both are fresh clones with their own `.venv`.

The second clone is of the last commit, so commit before you measure.
"""

import json
import os
import statistics
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

from measuring import ROOT, table

RELEASE = "6cee767"
_TASKS = Path(__file__).with_name("tasks.py")
_scratch = tempfile.TemporaryDirectory()


@cache
def _clone(revision: str) -> Path:
    folder = Path(_scratch.name, revision)
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", revision], cwd=folder, check=True)
    packages = [path.name for path in folder.glob("arz*")]
    subprocess.run(["./run", "python", "-m", "compileall", "-q", *packages], cwd=folder, check=True)
    return folder


def _run(revision: str, kernels: str, *command: object) -> tuple[float, str]:
    """The seconds, and what it printed. `kernels` names a cache, which is empty at first."""
    folder = _clone(revision)
    environment = {
        **{name: value for name, value in os.environ.items() if name != "MPLBACKEND"},
        "NUMBA_CACHE_DIR": str(Path(_scratch.name, "kernels", revision, kernels)),
        "PATH": f"{folder / '.venv/bin'}{os.pathsep}{os.environ['PATH']}",
    }
    start = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    seconds = time.perf_counter() - start
    if done.returncode:
        print(f"{command} failed at {revision}:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return seconds, done.stdout


def _table(times: dict[str, dict[str, list[float]]]) -> str:
    """The ratio is the median of those of neighbouring runs, so a slow spell cancels."""
    rows = []
    for task, found in times.items():
        ratios = [old / new for old, new in zip(found[RELEASE], found["HEAD"], strict=True)]
        rows.append([task, *map(statistics.median, (found[RELEASE], found["HEAD"], ratios))])
    return table(["task", RELEASE, "now", "times faster"], rows)


def first_answers(_: Path) -> str:
    """Whole processes, in seconds."""
    tasks = {
        "the README's road question, empty cache": ("question", ["0", "1", "2"]),
        "the same, warm cache": ("question", ["0"] * 9),
        "four laws, with and without a ramp, empty cache": ("four_laws", ["laws"]),
    }
    times: dict[str, dict[str, list[float]]] = {name: {RELEASE: [], "HEAD": []} for name in tasks}
    for name, (task, caches) in tasks.items():
        for kernels in caches:
            for revision, seconds in times[name].items():
                seconds.append(_run(revision, kernels, "python", _TASKS, task)[0])
    return _table(times)


def solves(_: Path) -> str:
    """With warm kernels, on one thread."""
    times: dict[str, dict[str, list[float]]] = {}
    for _round in range(5):
        for revision in (RELEASE, "HEAD"):
            printed = _run(revision, "laws", "python", _TASKS, "solves")[1]
            for name, value in json.loads(printed).items():
                times.setdefault(name, {RELEASE: [], "HEAD": []})[revision].append(value)
    return _table(times)


def commands(_: Path) -> str:
    """The README's two, each once and with an empty cache, in seconds."""
    times = {
        command[0]: {each: [_run(each, command[0], *command)[0]] for each in ("HEAD", RELEASE)}
        for command in (["pytest"], ["snakemake", "--forceall"])
    }
    return _table(times)
