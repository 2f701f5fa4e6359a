import os
from pathlib import Path

import pytest

from arzroad import InputError, field
from arzroad.field import correction, fitting, stations

ROOT = Path(__file__).parents[2]
MEASURED_TABLES = [
    "ngsim_i80_1600.csv",
    "ngsim_i80_1700.csv",
    "ngsim_i80_1715.csv",
    "mobilecentury_loop.csv",
    "pems_i405n_Flow_0402.xlsx",
    "pems_i405n_Speed_0402.xlsx",
    "tris_A3_TMU5509_DailyReport.csv",
    "webtris_DailyStandard_7524.csv",
]


@pytest.fixture(scope="session")
def synthetic_files():
    return sorted(ROOT.glob("data/detectors/*.csv"))


@pytest.fixture(scope="session")
def unseen(synthetic_files):
    """The synthetic period that `stored_fit` was not fitted to."""
    return field.read_detectors(synthetic_files[1])


@pytest.fixture(scope="session")
def model_path():
    return Path(__file__).with_name("fixtures") / "model_v1.yaml"


@pytest.fixture(scope="session")
def stored_fit(model_path):
    return field.Fit.load(model_path)


@pytest.fixture
def ends_only(monkeypatch):
    """`fit` skips learning for all stations, which is most of its time."""

    def skip(*_):
        raise InputError("this test does not need it")

    monkeypatch.setattr(fitting, "learn", skip)


@pytest.fixture
def untrained(monkeypatch):
    """Kriging keeps its first guess, for tests that do not ask how close an estimate is."""
    for module in (correction, stations):
        monkeypatch.setattr(module, "train", lambda guess, *_, **__: guess)


@pytest.fixture
def no_bands(ends_only, untrained, monkeypatch):
    """For tests of the parameters alone."""
    monkeypatch.setattr(fitting, "with_regimes", lambda errors, *_: errors)


@pytest.fixture(scope="session")
def measured():
    """The folder of measured tables. They are other people's data, and not in the repository."""
    name = os.environ.get("ARZLIB_MEASURED_DATA")
    if not name:
        pytest.skip("set ARZLIB_MEASURED_DATA to the folder of the measured tables")
    folder = Path(name).resolve()
    missing = [table for table in MEASURED_TABLES if not (folder / table).is_file()]
    if missing:
        pytest.fail(f"ARZLIB_MEASURED_DATA: {folder} lacks {', '.join(missing)}", pytrace=False)
    return folder
