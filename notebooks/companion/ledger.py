"""All the chapters' claims together: as a table for `figures/`, and as lists for chapter 9."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from .claims import GROUPS
from .tables import markdown_table

Claims: TypeAlias = list[dict[str, str]]
_PREFACE = """# The paper's claims, tested

Statements of Gerster, Herty and Iacomini (2021), doi:10.3934/mbe.2021220, in our own words. A statement is
*confirmed* if it passes the test beside it, *qualified* if it does once a misprint is mended, and else
*contradicted*. The control is a wrong variant that the same test rejects. Misprints are those of the text we
worked from, which may be a preprint. `snakemake` writes this page.
"""


def read(folder: str) -> Claims:
    return [
        claim for path in sorted(Path(folder).glob("*.json")) for claim in json.loads(path.read_text("utf-8"))
    ]


def _groups(claims: Claims) -> Iterator[tuple[str, Claims]]:
    for group in GROUPS:
        own = [claim for claim in claims if claim["group"] == group]
        tally = Counter(claim["verdict"] for claim in own).most_common()
        yield f"{group}: {', '.join(f'{count} {verdict}' for verdict, count in tally)}", own


def _link(claim: dict[str, str], folder: str = "") -> str:
    return f"[{claim['notebook'].split('_')[0].lstrip('0')}]({folder}{claim['notebook']}.ipynb)"


def as_page(claims: Claims) -> str:
    def table(own: Claims) -> str:
        keys = "place", "statement", "verdict", "test", "evidence", "control"
        columns = {key.capitalize(): [claim[key] for claim in own] for key in keys}
        columns["Verdict"] = [f"**{verdict}**" for verdict in columns["Verdict"]]
        return markdown_table(columns | {"Chapter": [_link(claim, "../notebooks/") for claim in own]})

    return _PREFACE + "".join(f"\n## {title}\n\n{table(own)}" for title, own in _groups(claims))


def as_lists(claims: Claims) -> str:
    entry = (
        "1. **{place}: {verdict}.** {statement} (Chapter {link}.)\n"
        "   - *Test:* {test}\n   - *Found:* {evidence}\n   - *Control:* {control}.\n"
    )
    return "\n".join(
        f"**{title}**\n\n" + "".join(entry.format(link=_link(claim), **claim) for claim in own)
        for title, own in _groups(claims)
    )
