"""Showing figures, tables and claims, and writing them to files when Snakemake asks for that."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import arzlib as arz
import numpy as np
from IPython.display import Markdown, display
from matplotlib.figure import Figure


def markdown_table(columns: Mapping[str, Sequence[Any]], digits: int = 3) -> str:
    """Numbers are rounded, so that the text is the same on every processor."""

    def text(value: Any) -> str:
        if isinstance(value, str | int | np.integer):
            return str(value).replace("|", "\\|")
        if value is None:
            return ""
        small = 0 < abs(value) < 0.01 or 1e4 <= abs(value) < np.inf
        return f"{value:.{digits - 1}e}" if small else f"{value + 0.0:#.{digits}g}".rstrip(".")

    rows = [list(columns), ["---"] * len(columns), *zip(*columns.values(), strict=True)]
    return "".join(f"| {' | '.join(map(text, row))} |\n" for row in rows)


def table(columns: Mapping[str, Sequence[Any]], digits: int = 3) -> None:
    display(Markdown(markdown_table(columns, digits)))


def below(value: float, bound: float = 1e-12) -> str:
    """For an error that should be round-off, whose digits differ from machine to machine."""
    return f"less than {bound:g}" if value < bound else f"{value:.2g}"


def orders(steps: Sequence[float], errors: Sequence[float]) -> list[str]:
    """The observed order between each step size and the one before it."""
    slopes = np.diff(np.log(errors)) / np.diff(np.log(steps))
    return ["", *(f"{round(slope, 2) + 0.0:.2f}" for slope in slopes)]


def verdict(confirmed: bool, *, qualified: bool = False) -> str:
    return "confirmed" if confirmed else "qualified" if qualified else "contradicted"


class Record:
    """The output of one notebook. With no `folder`, it is only shown."""

    def __init__(self, notebook: str, folder: str) -> None:
        self.notebook, self.folder = notebook, Path(folder) if folder else None
        self.claims: dict[str, dict[str, str]] = {}

    def figure(self, figure: Figure, name: str) -> None:
        if self.folder:
            for suffix in ("png", "pdf"):
                arz.plots.save(figure, self.folder / f"{name}.{suffix}")

    def write(self, name: str, text: str) -> None:
        if self.folder:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text, encoding="utf-8")

    def table(self, name: str, caption: str, columns: Mapping[str, Sequence[Any]], digits: int = 3) -> None:
        text = f"{caption}\n\n{markdown_table(columns, digits)}"
        display(Markdown(text))
        self.write(f"{name}.md", text)

    def claim(
        self,
        place: str,
        statement: str,
        *,
        test: str,
        evidence: str,
        verdict: str,
        wording: bool = False,
    ) -> None:
        """A statement of the paper, the test put to it, what was measured, and the outcome.

        `wording` marks a matter of notation or a misprint, not of substance.
        """
        group = (
            "Theorems and corollary" if place.startswith(("Theorem", "Corollary")) else "Method and figures"
        )
        self.claims[statement] = {
            "group": "Notation and misprints" if wording else group,
            "place": place,
            "statement": statement,
            "test": test,
            "evidence": evidence,
            "verdict": verdict,
            "notebook": self.notebook,
        }
        lines = f"**{place}: {verdict}.** {statement}", f"*Test:* {test}", f"*Found:* {evidence}"
        display(Markdown("\n>\n".join(f"> {line}" for line in lines)))
        text = json.dumps(list(self.claims.values()), indent=1, ensure_ascii=False)
        self.write(f"evidence/{self.notebook}.json", text + "\n")
