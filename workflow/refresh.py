"""Rewrite the committed .ipynb files, with outputs, from their .py sources.

python workflow/refresh.py [notebooks/NAME.py ...]      (all of them, if none is named)
"""

import sys
from pathlib import Path

from execute import ROOT, execute

if __name__ == "__main__":
    for source in [Path(name) for name in sys.argv[1:]] or sorted(ROOT.glob("notebooks/*.py")):
        print(source.name, flush=True)
        execute(source.with_suffix(".py"), source.with_suffix(".ipynb"), {})
