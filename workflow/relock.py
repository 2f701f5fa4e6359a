"""Bring requirements.lock in line with pyproject.toml, and environment.yml with the lock.

python workflow/relock.py [--upgrade]
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMPILE = (
    "-m uv pip compile pyproject.toml --extra test --universal --python-version 3.11 "
    "--generate-hashes --no-header --no-annotate --quiet --output-file requirements.lock"
)
HEAD = """\
# The versions of requirements.lock, for conda. workflow/relock.py writes this file.
name: arzlib
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
"""

if __name__ == "__main__":
    subprocess.run([sys.executable, *COMPILE.split(), *sys.argv[1:]], cwd=ROOT, check=True)
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [line.rstrip(" \\") for line in lines if not line.startswith((" ", "#"))]
    entries = "".join(f"      - {entry}\n" for entry in [*pins, "--editable ."])
    (ROOT / "environment.yml").write_text(HEAD + entries)
