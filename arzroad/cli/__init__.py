"""The `arzlib` command: its arguments, and its exit status.

The work is done by the library, which is imported only once a command needs it.
"""

import argparse
import gc
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from arzlib._version import __version__
from arzlib.errors import InputError, UnphysicalError, choices, located

from ..io import files
from . import detectors
from .outputs import check_outputs


def _run(args: argparse.Namespace) -> None:
    from ..scenario import document, load_scenario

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
    check_outputs(args, scenario.files)
    solution = scenario.solve(threads=args.threads, shard=args.shard)
    solution.save(args.output)
    if args.plot:
        from .. import plots

        plots.save(plots.overview(solution, title=scenario.title), args.plot)


def _merge(args: argparse.Namespace) -> None:
    from ..solution import load
    from ..solver import merge

    files.check_outputs([args.output], args.shards)
    merge(map(load, args.shards)).save(args.output)


def _example(args: argparse.Namespace) -> None:
    # A wheel carries the scenarios inside the package; a checkout has them beside it.
    folder = Path(__file__).parents[1] / "examples"
    if not folder.is_dir():
        folder = Path(__file__).parents[2] / "data" / "scenarios"
    examples = {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    if args.name is None:
        print("\n".join(examples))
        return
    if args.name not in examples:
        raise InputError(f"unknown example {args.name!r}; {choices(args.name, examples)}")
    output = args.output or Path(f"{args.name}.yaml")
    tables = {
        output.with_name(path.name): path for path in sorted(folder.glob(f"{args.name}_*.csv"))
    }
    copies = {output: examples[args.name]} | tables
    for copy, source in copies.items():
        if copy.is_file() and copy.read_bytes() != source.read_bytes():
            raise InputError(f"{copy}: exists already; choose another name or folder with -o")
    for copy, source in copies.items():
        with files.replacing(copy) as temporary:
            temporary.write_bytes(source.read_bytes())
        print(copy)


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal()):
        raise argparse.ArgumentTypeError(f"expected I/N, as in 2/8, got {text!r}")
    return int(index), int(count)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="arzlib", description="Uncertainty bands for the Aw-Rascle-Zhang traffic model."
    )
    parser.add_argument("--version", action="version", version=f"arzlib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, action: Callable[[argparse.Namespace], None], purpose: str, output: str | None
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

    detectors.add_commands(command)

    example = command("example", _example, "write an example scenario, or list them", None)
    example.add_argument("name", nargs="?", metavar="NAME")
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"arzlib: warning: {message}", file=sys.stderr)


def program() -> None:
    """`main` as a process of its own."""
    # Searching the libraries' objects for cycles, as they load and at exit, would take 0.6 s.
    gc.set_threshold(10**6)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command ``arzlib``. Errors and warnings go to standard error.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments after the command's name. The default is those of this process.

    Returns
    -------
    int
        The exit status: 0 on success, 2 for bad input or a run that leaves the physical range,
        1 if the system fails, as with a full disk, and 130 after Ctrl-C.

    Raises
    ------
    SystemExit
        After ``--help`` or ``--version``, if the arguments cannot be parsed, or on SIGTERM.
    """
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
    except (OSError, MemoryError, ImportError) as error:
        print(f"arzlib: {str(error) or 'out of memory'}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("arzlib: interrupted", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
