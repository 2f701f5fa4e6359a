"""Snakemake in a new process that already has its imports, which are most of a dry run."""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["snakemake.cli", "scipy.stats", "arzroad.scenario", "forked"])


def _main(arguments: list[str], folder: Path, environment: dict[str, str], log: str) -> None:
    from snakemake.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    sys.argv = ["snakemake", *arguments]
    main()


def snakemake(folder: Path, *arguments: object, **environment: str) -> tuple[int | None, str]:
    """Its exit status, and all that it printed."""
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as log:
        given = list(map(str, arguments)), folder, os.environ | environment, log.name
        process = _PROCESSES.Process(target=_main, args=given)
        process.start()
        process.join()
        return process.exitcode, log.read()
