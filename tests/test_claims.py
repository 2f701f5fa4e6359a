"""Each check of the claims table rejects a variant that is wrong on purpose."""

import importlib
import json
import pkgutil

import pytest
from cases import ROOT
from companion import claims

CLAIMS = {
    name: value
    for module in pkgutil.iter_modules(claims.__path__)
    for name, value in vars(importlib.import_module(f"companion.claims.{module.name}")).items()
    if isinstance(value, claims.Claim)
}
RECORDED = [
    claim
    for path in (ROOT / "figures" / "evidence").glob("*.json")
    for claim in json.loads(path.read_text("utf-8"))
]


@pytest.mark.parametrize("name", CLAIMS)
def test_the_check_rejects_its_control(name):
    passed, evidence = CLAIMS[name].run(CLAIMS[name].control.value)
    assert not passed, evidence


@pytest.mark.parametrize("name", [name for name, claim in CLAIMS.items() if claim.amended])
def test_a_check_that_the_paper_fails_can_be_passed(name):
    passed, evidence = CLAIMS[name].run(CLAIMS[name].amended.value)
    assert passed, evidence


def test_every_claim_is_in_the_table_once():
    stated = sorted(claim.statement for claim in CLAIMS.values())
    assert sorted(claim["statement"] for claim in RECORDED) == stated


def test_the_readme_is_right_that_the_theorems_stand():
    verdicts = {(c["place"], c["verdict"]) for c in RECORDED if c["group"] == claims.GROUPS[0]}
    assert verdicts == {
        (place, "confirmed") for place in ("Theorem 3.1", "Theorem 4.1", "Corollary 4.2")
    }
