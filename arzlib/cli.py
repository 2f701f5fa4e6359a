"""The `arzlib` command."""

import argparse
import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ._version import __version__
from .errors import InputError, UnphysicalError, choices, located
from .io import files


def _check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path]) -> None:
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        files.require_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path}: would overwrite another file of this command")
        taken.add(path.resolve())


def _run(args: argparse.Namespace) -> None:
    from .scenario import document, load_scenario

    changes = {}
    for setting in args.set:
        key, equals, value = setting.partition("=")
        with located(f"--set {setting}: "):
            if not (key and equals):
                raise InputError("expected KEY=VALUE, as in model.tau=0.1")
            changes[key.strip()] = document.parse(value)
    if args.tolerance is not None:
        changes["method.tolerance"] = args.tolerance
    scenario = load_scenario(args.scenario, changes=changes)
    _check_outputs([args.output, args.plot], scenario.files)
    if args.plot:
        os.environ["MPLBACKEND"] = "agg"
        from . import plots

        plots.image_format(args.plot)
    solution = scenario.solve(threads=args.threads, shard=args.shard)
    solution.save(args.output)
    if args.plot:
        plots.save(plots.overview(solution, title=scenario.title), args.plot)


def _merge(args: argparse.Namespace) -> None:
    from .solution import load
    from .solver import merge

    _check_outputs([args.output], args.shards)
    merge(map(load, args.shards)).save(args.output)


def _read_detectors(args: argparse.Namespace) -> Any:
    from .field import read_detectors

    options = ("interval", "dates", "direction", "missing", "sheet", "encoding")
    return read_detectors(
        *args.tables,
        columns=dict(args.column),
        units=dict(args.unit),
        **{name: getattr(args, name) for name in options},
    )


def _fit(args: argparse.Namespace) -> None:
    from .field import fit

    _check_outputs([args.output], args.tables)
    fitted = fit(_read_detectors(args), threads=args.threads)
    fitted.save(args.output)
    print(fitted)


def _estimate(args: argparse.Namespace) -> None:
    from .field import Fit, estimate

    _check_outputs([args.output], [args.model, *args.tables])
    fitted, detectors = Fit.load(args.model), _read_detectors(args)
    estimate(fitted, detectors, threads=args.threads).save(args.output)
    for note in detectors.notes:
        print(note)


def _example(args: argparse.Namespace) -> None:
    # A wheel carries the scenarios inside the package; a checkout has them beside it.
    folder = Path(__file__).with_name("examples")
    if not folder.is_dir():
        folder = Path(__file__).parents[1] / "data" / "scenarios"
    examples = {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    if args.name is None:
        print("\n".join(examples))
        return
    if args.name not in examples:
        raise InputError(f"unknown example {args.name!r}; {choices(args.name, examples)}")
    output, content = args.output or Path(f"{args.name}.yaml"), examples[args.name].read_bytes()
    if output.is_file() and output.read_bytes() != content:
        raise InputError(f"{output}: exists already; choose another name with -o")
    with files.replacing(output) as temporary:
        temporary.write_bytes(content)
    print(output)


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal()):
        raise argparse.ArgumentTypeError(f"expected I/N, as in 2/8, got {text!r}")
    return int(index), int(count)


def _assignment(text: str) -> tuple[str, str]:
    role, _, value = text.partition("=")
    if not value.strip():
        raise argparse.ArgumentTypeError(f"expected a role, '=' and its value, got {text!r}")
    return role.strip().lower(), value.strip()


def _add_table_options(sub: argparse.ArgumentParser) -> None:
    add = sub.add_argument
    add("tables", type=Path, nargs="+", metavar="TABLE", help="CSV or xlsx; several are joined")
    roles = "time, date, position, density, speed, flow, count or observed"
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": _assignment}
    add("--column", metavar="ROLE=NAME", help=f"the table's name for {roles}", **pairs)
    add("--unit", metavar="ROLE=UNIT", help="where the header has none, as in speed=mph", **pairs)
    add("--interval", metavar="TIME", help="over which a count was taken, as in '5 min'")
    add("--dates", choices=["day-first", "month-first"], help="where the dates leave it open")
    add(
        "--direction",
        choices=["increasing", "decreasing"],
        default="increasing",
        help="of the positions, as traffic passes them (default: increasing)",
    )
    add("--missing", action="append", default=[], metavar="CODE", help="a value for no reading")
    add("--sheet", metavar="NAME", help="of a workbook in which several fit")
    add("--encoding", metavar="NAME", help="default: UTF-8, 16 or 32, else Windows-1252")
    add("--threads", type=int, metavar="N", help="default: OMP_NUM_THREADS, or all cores")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="arzlib", description="Uncertainty bands for the Aw-Rascle-Zhang traffic model."
    )
    parser.add_argument("--version", action="version", version=f"arzlib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, action: Any, purpose: str, output: str | None
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.set_defaults(action=action)
        sub.add_argument(
            "-o", "--output", type=Path, required=bool(output), metavar=output or "FILE"
        )
        return sub

    run = command("run", _run, "solve a scenario", "OUT.nc")
    run.add_argument("scenario", type=Path, metavar="SCENARIO.yaml")
    run.add_argument(
        "--threads", type=int, metavar="N", help="default: OMP_NUM_THREADS, or all cores"
    )
    run.add_argument("--plot", type=Path, metavar="OUT.png", help="also draw an overview")
    run.add_argument(
        "--tolerance",
        type=float,
        metavar="RTOL",
        help="choose cells and levels for this error in the means and standard deviations",
    )
    run.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key, as in model.tau=0.1",
    )
    run.add_argument(
        "--shard",
        type=_shard,
        default=(1, 1),
        metavar="I/N",
        help="solve share I of N of the nodes",
    )

    merge = command("merge", _merge, "join the shards of one run", "OUT.nc")
    merge.add_argument("shards", type=Path, nargs="+", metavar="SHARD.nc")

    _add_table_options(command("fit", _fit, "calibrate a model on detector data", "MODEL.yaml"))

    purpose = "estimate the traffic between a table's first and last detector"
    estimate = command("estimate", _estimate, purpose, "OUT.nc")
    estimate.add_argument("model", type=Path, metavar="MODEL.yaml")
    _add_table_options(estimate)

    example = command("example", _example, "write an example scenario, or list them", None)
    example.add_argument("name", nargs="?", metavar="NAME")
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"arzlib: warning: {message}", file=sys.stderr)


def program() -> None:
    """`main` as a process of its own."""
    # Searching the libraries' objects for cycles, as they load and at exit, would take 0.6 s.
    gc.set_threshold(10**6)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, or 2 for bad input, 1 if the system fails us, and 130 after Ctrl-C."""
    args = _parser().parse_args(argv)
    # A scheduler ends a job with SIGTERM; unwinding removes the temporary file.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            args.action(args)
    except (InputError, UnphysicalError) as error:
        print(f"arzlib: {error}", file=sys.stderr)
        return 2
    except (OSError, MemoryError) as error:
        print(f"arzlib: {error or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("arzlib: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
