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


def _start(revision: str, kernels: str, *command: object) -> subprocess.Popen:
    """`kernels` names a cache, which is empty at first."""
    folder = _clone(revision)
    environment = {
        **{name: value for name, value in os.environ.items() if name != "MPLBACKEND"},
        "NUMBA_CACHE_DIR": str(Path(_scratch.name, "kernels", revision, kernels)),
        "PATH": f"{folder / '.venv/bin'}{os.pathsep}{os.environ['PATH']}",
    }
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(
        list(map(str, command)), cwd=folder, env=environment, text=True, **pipes
    )


def _seconds(revision: str, kernels: str, *command: object) -> float:
    process, start = _start(revision, kernels, *command), time.perf_counter()
    printed = process.communicate()[0]
    if process.returncode:
        print(f"{command} failed at {revision}:\n{printed[-4000:]}")
    return time.perf_counter() - start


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
                seconds.append(_seconds(revision, kernels, "python", _TASKS, task))
    return _table(times)


def solves(_: Path) -> str:
    """On one thread. Both processes stay open, so that their runs can follow each other closely."""
    workers = {each: _start(each, "laws", "python", _TASKS, "solves") for each in (RELEASE, "HEAD")}
    names, _ = (json.loads(worker.stdout.readline()) for worker in workers.values())

    def measured(revision: str, name: str) -> float:
        print(name, file=workers[revision].stdin, flush=True)
        return float(workers[revision].stdout.readline())

    times = {}
    for name in names:
        runs = [[measured(each, name) for each in workers] for _ in range(16)]
        times[name] = dict(zip(workers, zip(*runs[1:], strict=True), strict=True))  # one compiles
    for worker in workers.values():
        worker.communicate()
    return _table(times)


def commands(_: Path) -> str:
    """The README's two, each once and with an empty cache, in seconds."""
    times = {
        command[0]: {each: [_seconds(each, command[0], *command)] for each in ("HEAD", RELEASE)}
        for command in (["pytest"], ["snakemake", "--forceall"])
    }
    return _table(times)
