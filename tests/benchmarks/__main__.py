"""Benchmark arzlib beside PyClaw: python tests/benchmarks [--only PART ...] [--output FOLDER]

Run it on a quiet machine. It writes timings.md and error_against_time.png.
"""

import argparse
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

os.environ.update(ARZLIB_QUIET="1", MPLBACKEND="agg", OPENBLAS_NUM_THREADS="1")

import accuracy
import bounds
import contacts
import corridors
import methods
import refining
import release
import resources
import rival
import throughput

PARTS = {
    "throughput": throughput.beside_pyclaw,
    "models": throughput.models,
    "dense": throughput.beside_dense,
    "imex": throughput.beside_numpy,
    "orders": methods.orders,
    "positivity": methods.positivity,
    "scaling": throughput.scaling,
    "arithmetic": bounds.arithmetic,
    "step": bounds.short_roads,
    "accuracy": accuracy.time_to_error,
    "contacts": contacts.orders,
    "uxsim": corridors.beside_uxsim,
    "corridor": corridors.beside_plain_road,
    "merge": corridors.capacity_drop,
    "refine": refining.reliability,
    "waiting": release.first_answers,
    "solves": release.solves,
    "commands": release.commands,
    "latency": resources.latency,
    "incident": resources.incident,
    "tables": resources.tables,
    "memory": resources.memory,
}


def machine() -> str:
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name = re.search(r"model name\s*: (.*)", info)
    from llvmlite.binding import get_host_cpu_name

    packages = ["numpy", "numba", *(["clawpack"] if rival.AVAILABLE else [])]
    return (
        f"{name[1] if name else platform.machine()} ({get_host_cpu_name()}), "
        f"{os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}, "
        + ", ".join(f"{package} {version(package)}" for package in packages)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--output", type=Path, default=Path("results/benchmarks"))
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    report = [f"Hardware: {machine()}.\n"]
    if not rival.AVAILABLE:
        report.append(
            "PyClaw is not installed, so its rows are left out; see docs/performance.md.\n"
        )
    print(*report, sep="\n")
    for name in args.only:
        report.append(f"## {name.capitalize()}\n\n{PARTS[name](args.output)}")
        print(report[-1], flush=True)
    (args.output / "timings.md").write_text("\n".join(report), encoding="utf-8")


main()
