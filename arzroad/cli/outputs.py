"""What a command will write, checked before it starts on long work."""

import argparse
import os
from collections.abc import Iterable
from pathlib import Path

from ..io import files


def check_outputs(args: argparse.Namespace, inputs: Iterable[Path | None]) -> None:
    """The output and the plot must be writable, and replace none of the `inputs`."""
    files.check_outputs([args.output, args.plot], [path for path in inputs if path])
    if args.plot:
        os.environ["MPLBACKEND"] = "agg"
        from .. import plots

        plots.image_format(args.plot)
