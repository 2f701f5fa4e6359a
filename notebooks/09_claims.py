# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 9. The claims
#
# **Which statements of the paper held?**
#
# Each earlier chapter wrote down the statements it tested, with the test and the evidence. This one
# collects them into `figures/claims.md`. The tests and their thresholds are our choices; given
# those, the code computes each verdict.

# %% tags=["parameters"]
evidence = "../figures/evidence"  # the chapters' records
figures = ""  # a folder for figures and tables; Snakemake sets it

# %%
import json
from collections import Counter
from pathlib import Path

from IPython.display import Markdown

from companion import Record
from companion.record import markdown_table

claims = [
    claim for path in sorted(Path(evidence).glob("*.json")) for claim in json.loads(path.read_text("utf-8"))
]

# %% [markdown]
# The paper's results are its theorems and the corollary, so they come first. The other statements concern
# the basis, the numerical method and the figures. Misprints may be those of a preprint.

# %%
groups = {"Theorems and corollary": [], "Method and figures": [], "Notation and misprints": []}
for claim in claims:
    groups[claim["group"]].append(claim)


# %%
def section(title: str, claims: list[dict], folder: str) -> str:
    tally = Counter(claim["verdict"] for claim in claims)
    columns = {key.capitalize(): [claim[key] for claim in claims] for key in ("place", "statement")}
    columns["Verdict"] = [f"**{claim['verdict']}**" for claim in claims]
    columns |= {key.capitalize(): [claim[key] for claim in claims] for key in ("test", "evidence")}
    columns["Chapter"] = [
        f"[{c['notebook'].split('_')[0].lstrip('0')}]({folder}{c['notebook']}.ipynb)" for c in claims
    ]
    summary = ", ".join(f"{count} {verdict}" for verdict, count in tally.most_common())
    return f"## {title}: {summary}\n\n{markdown_table(columns)}\n"


Markdown("".join(section(title, group, "") for title, group in groups.items()))

# %% [markdown]
# *Confirmed* means that the statement passed its test. *Qualified* means that it passed in the amended or
# weaker form that the test names. *Contradicted* means that it passed in neither. A numerical test can
# refute a theorem, and can support it, but does not prove it.

# %%
preface = """# The paper's claims, tested

Statements of Gerster, Herty and Iacomini (2021), doi:10.3934/mbe.2021220, in our own words. Each verdict
is computed from the evidence by the test beside it: *confirmed* as it stands, *qualified* if it holds in
the form that the test names, or *contradicted*. Misprints are those of the text we worked from, which may
be a preprint. `snakemake` writes this page.

"""
body = "".join(section(title, group, "../notebooks/") for title, group in groups.items())
Record("09_claims", figures).write("claims.md", preface + body.rstrip() + "\n")

# %% [markdown]
# ## What we found

# %%
theorems = groups["Theorems and corollary"]
print(
    f"{sum(c['verdict'] == 'confirmed' for c in theorems)} of {len(theorems)} parts of the theorems are confirmed."
)
for claim in claims:
    if claim["verdict"] == "contradicted":
        print(f"Contradicted, in {claim['place']}: {claim['statement']}")
