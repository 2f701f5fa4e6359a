"""Any text gives our readers of quantities, dates and tables a result or an InputError."""

import sys
from contextlib import suppress
from datetime import date

import numpy as np
import pint
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from arzlib.inputs import units
from arzroad import InputError
from arzroad.field import read_detectors
from arzroad.field.reading import stamps
from arzroad.io.text import decode
from arzroad.scenario.tables import names_in, read_columns

pytestmark = pytest.mark.filterwarnings("ignore::arzroad.field.reading.ReadingWarning")
MANY = settings(max_examples=200)

NUMBERS = [
    "0",
    "1",
    "-1",
    "5",
    "255",
    "2.5",
    "1,5",
    "1e308",
    "1e-320",
    "1e999",
    "nan",
    "inf",
    "٣",
    "²",
]
UNITS = ["m", "km", "h", "s", "Min", "veh", "%", "degC", "dB", "Ym", "lane", "per", "pi", "nan"]
MARKS = [*" \t\n,;:/*^-+.#\"'()[]_T", "**", "^9", "^-9", "^0", "\N{MINUS SIGN}", "\0"]
TIMES = [
    *("24:00", "7:05", "12:00 pm", "23:59:59,5", "Z", "+99:99", "-01", "2024-02-30", "24-05-17"),
    *("0001-01-01", "9999-12-31", "1900-01-01", "13/02/24", "00.00.00", "17 May 2024"),
]
WORDS = ["", "NA", "time", "date", "lane", "speed", "x", "sep=", "all", "#N/A"]


def text_of(*kinds, most=6):
    piece = st.sampled_from([word for kind in kinds for word in kind])
    return st.lists(piece | piece | st.text(max_size=2), max_size=most).map("".join)


@st.composite
def damaged(draw, tables):
    """One of these tables, with a few cells or a whole column changed, and perhaps cut short."""
    rows = [line.split(",") for line in draw(st.sampled_from(tables)).splitlines()]
    cell = st.sampled_from(NUMBERS) | text_of(NUMBERS, UNITS, MARKS, TIMES, WORDS, most=3)
    for _ in range(draw(st.integers(1, 3))):
        column, text = draw(st.integers(0, len(rows[0]) - 1)), draw(cell)
        for row in draw(st.sampled_from([rows[1:], *([row] for row in rows[:3])])):
            row[column] = text
    separator, end = draw(st.sampled_from(",;\t ")), draw(st.sampled_from([None, None, 1, 2]))
    return "\n".join(map(separator.join, rows[:end]))


@MANY
@given(st.sampled_from(NUMBERS), text_of(NUMBERS, UNITS, MARKS))
@example("1", "Ym^9*Ym^9/ym^9/ym^8")
@example("inf", "ym^9*ym^9/Ym^9/Ym^8")
def test_any_quantity(number, rest):
    with suppress(InputError):
        assert not np.isnan(units.number(f"{number} {rest}"))
    with suppress(InputError):
        assert np.isfinite(units.numbers([number + rest, rest])[0]).all()
    with suppress(InputError):
        assert 0 < units.to_si(rest) < np.inf


@pytest.mark.parametrize(
    ("unit", "value", "kind"),
    [
        ("Km/h", 1 / 3.6, "speed"),
        ("Miles per Hour", 0.44704, "speed"),
        ("Veh/km", 1e-3, "density"),
        ("Min", 60, "time"),
        ("veh/Min", 1 / 60, "flow"),
        ("Veh/5 Minutes", 1 / 300, "flow"),
        ("veh/15-min", 1 / 900, "flow"),
        ("vehicles per 30s", 1 / 30, "flow"),
        *((unit, 1 / 3600, "flow") for unit in ("pc/h", "PCU/hr", "pce per hour", "pcph")),
        ("pcus/15 min", 1 / 900, "flow"),
        ("pc/km", 1e-3, "density"),
        ("Mm", 1e6, "length"),
    ],
)
def test_units_as_headers_spell_them(unit, value, kind):
    assert (units.to_si(unit), units.to_si(unit).kind) == (pytest.approx(value), kind)


@pytest.mark.parametrize("fault", ["absent", "old", "broken"])
def test_a_fault_of_pint_is_not_blamed_on_the_unit(fault, monkeypatch):
    monkeypatch.setattr(units, "_registry", units._registry.__wrapped__)
    if fault == "absent":
        monkeypatch.setitem(sys.modules, "pint", None)
    elif fault == "old":
        monkeypatch.setattr(pint, "__version__", "0.19.2")
    else:
        monkeypatch.delattr(pint, "UnitRegistry")
    with pytest.raises(ImportError, match=r"pint, 0\.24 or later"):
        units.to_si.__wrapped__("ft/s")


@MANY
@given(text_of(TIMES, NUMBERS, MARKS, most=4), st.sampled_from([None, *stamps.DATE_ORDERS]))
def test_any_date(text, order):
    with suppress(InputError):
        day, seconds, _ = stamps.start_of(text, stamps.ends_are_zones([text]))
        assert seconds is None or np.isfinite(seconds)
        assert stamps.day_number(day, order or stamps.date_order([day])) > 0


@MANY
@given(st.dates(date(1970, 1, 1), date(2060, 1, 1)), st.sampled_from("-/."), st.sampled_from("yY"))
def test_a_date_is_read_in_the_order_that_is_given(day, mark, year):
    for order, parts in zip(
        stamps.DATE_ORDERS, (f"dm{year}", f"md{year}", f"{year}md"), strict=True
    ):
        text = day.strftime(mark.join(f"%{part}" for part in parts))
        assert stamps.day_number(text, order) == day.toordinal()
        if mark == "-":  # and never guessed wrongly
            with suppress(InputError):
                assert stamps.day_number(text, stamps.date_order([text])) == day.toordinal()


SCENARIO_TABLES = [
    "x [km],density [veh/km],speed [mph]\n0,20,50\n1,30.5,40",
    "# x,density\n0,1\n1,2",
]


@MANY
@given(damaged(SCENARIO_TABLES) | text_of(NUMBERS, MARKS, WORDS, most=12))
@example("x [km],density\n1e308,1")
@example('sep="\nx,density')
def test_any_table_of_a_scenario(text):
    with suppress(InputError):
        names_in(text)
    with suppress(InputError):
        columns = read_columns(text, ["x", "density"], ["speed"])
        assert all(np.isfinite(column.values).all() for column in columns.values())
        assert (columns["density"].values >= 0).all()


@pytest.mark.parametrize(
    "text",
    [
        "```csv\nx [m],density [veh/km]\n1500,20.5\n```\n",
        "x,density\nm,veh/km\n1500,20.5",
        "x [m];density [veh/km]\n1 500;20,5",
        "x [m],density [veh/km]\n1'500.0,20.5",
        "x（m）,density［veh/km］\n１５００,２０．５",
    ],
)
def test_a_table_of_a_scenario_as_people_type_it(text):
    x, density = read_columns(text, ["x", "density"]).values()
    assert (x.kind, density.kind) == ("length", "density")
    assert [*x.values, *density.values] == pytest.approx([1500, 0.0205])


@given(st.binary(max_size=12), st.sampled_from([None, "utf-16", "hex", "idna", "undefined", "\0"]))
def test_any_bytes(raw, encoding):
    with suppress(InputError):
        assert "\0" not in decode(raw, encoding)


def rows(header, row):
    return "\n".join([header, *(row.format(k // 2, k % 2, 20 + 7 * k % 23) for k in range(24))])


DETECTOR_TABLES = [
    rows("time [s],position [km],flow [veh/h],speed [km/h],% Observed", "{0},{1},{2}0,{2},100"),
    rows(
        "time,lane,flow [veh/h],density [veh/km],speed [mph]", "2024-05-14 7:{0:02},{1},900,{2},{2}"
    ),
    rows("date,hour,lanes,occupancy [%],speed [km/h]", "2024-05-1{1},{0},3,{2},{2}"),
    rows("date,time,count (veh/min),speed [km/h]", "1{1}/25/24,{0}:00,{2},{2}"),
]


@MANY
@given(damaged(DETECTOR_TABLES) | text_of(NUMBERS, MARKS, WORDS, most=12))
def test_any_table_of_detectors(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text, "utf-8")
    try:
        data = read_detectors(path, vehicle_length="6 m" if "occupancy" in text else None)
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
    else:
        assert np.nanmin(data.speed) >= 0 and np.nanmax(data.density) <= 5
