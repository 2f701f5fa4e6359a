"""The commands `fit` and `estimate`."""

import argparse
from collections.abc import Callable
from pathlib import Path

from ..io import files
from . import tables


def _fit(args: argparse.Namespace) -> None:
    from ..field import fit

    files.check_outputs([args.output], args.tables)
    fitted = fit(tables.read(args), threads=args.threads)
    fitted.save(args.output)
    print(fitted)


def _estimate(args: argparse.Namespace) -> None:
    from ..field import Fit, estimate

    files.check_outputs([args.output], [args.model, *args.tables])
    fitted, detectors = Fit.load(args.model), tables.read(args)
    estimate(fitted, detectors, threads=args.threads).save(args.output)
    for note in detectors.notes:
        print(note)


def add_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    tables.add_options(command("fit", _fit, "calibrate a model on detector data", "MODEL.yaml"))

    purpose = "estimate the traffic between a table's first and last detector"
    estimate = command("estimate", _estimate, purpose, "OUT.nc")
    estimate.add_argument("model", type=Path, metavar="MODEL.yaml")
    tables.add_options(estimate)
