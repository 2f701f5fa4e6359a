"""The commands `fit` and `estimate`."""

import argparse
from collections.abc import Callable
from pathlib import Path

from ..io.arguments import spelt_by
from . import tables
from .outputs import check_outputs


@spelt_by(tables.as_flag)
def _fit(args: argparse.Namespace) -> None:
    from ..field import fit

    check_outputs(args, [*args.tables, args.positions])
    detectors = tables.read(args)
    fitted = fit(detectors, diagram=args.diagram, threads=args.threads)
    fitted.save(args.output)
    print(fitted)
    if args.plot:
        from .. import plots

        plots.save(fitted.plot(detectors), args.plot)


@spelt_by(tables.as_flag)
def _estimate(args: argparse.Namespace) -> None:
    from ..field import Fit, estimate

    check_outputs(args, [args.model, *args.tables, args.positions])
    fitted = Fit.load(args.model)
    if fitted.direction and not args.direction_given:
        args.direction = fitted.direction
    detectors = tables.read(args)
    result = estimate(fitted, detectors, stations=args.stations, threads=args.threads)
    result.save(args.output)
    if args.plot:
        from .. import plots

        plots.save(result.plot(), args.plot)
    for line in (*detectors.notes, *result.report.splitlines()):
        print(line)


def add_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    fit = command("fit", _fit, "calibrate a model on detector data", "MODEL.yaml")
    fit.add_argument(
        "--diagram",
        choices=["power", "triangular"],
        default="power",
        help="the law of the equilibrium speed (default: power)",
    )
    fit.add_argument(
        "--plot", type=Path, metavar="OUT.png", help="also draw the diagram over the readings"
    )
    tables.add_options(fit)

    purpose = "estimate the traffic between a table's first and last detector"
    estimate = command("estimate", _estimate, purpose, "OUT.nc")
    estimate.add_argument("model", type=Path, metavar="MODEL.yaml")
    estimate.add_argument(
        "--stations",
        choices=["ends", "all"],
        default="ends",
        help="which of the table's stations to use (default: ends)",
    )
    estimate.add_argument(
        "--plot", type=Path, metavar="OUT.png", help="also draw the maps, bands and stations"
    )
    estimate.epilog = "Without --direction, traffic moves as it did in the fit."
    tables.add_options(estimate)
