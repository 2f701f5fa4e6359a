"""Thousands and percentages are read rightly, or the doubt is named, by both readers."""

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arzroad import InputError
from arzroad.field import read_detectors
from arzroad.field.reading import ReadingWarning
from arzroad.scenario.tables import read_columns

pytestmark = pytest.mark.filterwarnings("error::arzroad.field.reading.ReadingWarning")


@pytest.fixture(params=["scenario", "detectors"])
def read(request, tmp_path):
    """Positions and flows, in m and veh/h, from the columns x, flow and speed."""

    def read(x, flow, speed=("90", "80"), unit="m", separator=";"):
        header = ["time [s]", f"x [{unit}]", "flow [veh/h]", "speed [km/h]"]
        text = "\n".join(map(separator.join, [header, *zip("00", x, flow, speed, strict=True)]))
        if request.param == "scenario":
            found = read_columns(text, ["x", "flow", "speed"])
            return [*found["x"].values, *(3600 * found["flow"].values)]
        (path := tmp_path / "table.csv").write_text(text, "utf-8")
        data = read_detectors(path, columns={"position": "x"})
        return [*data.position, *(3600 * data.density * data.speed)[0]]

    return read


@pytest.mark.parametrize(
    ("x", "flow", "options"),
    [
        (("600", "1.300"), ("900", "1.200"), {"speed": ("90,5", "80")}),
        (("600", "1,300"), ("900", "1,200"), {"speed": ("90.5", "80")}),
        (("600", "1.300,0"), ("900", "1.200"), {}),
        (("600", '"1,300"'), ("900.0", '"1,200.0"'), {"separator": ","}),
        (("600", "1 300"), ("900", "1\N{NARROW NO-BREAK SPACE}200"), {}),
        (("600", "1'300"), ("900", "1’200.0"), {}),
        (("0.6", "1.300"), ("900", "1200"), {"unit": "km"}),
        (("0,600", "1,300"), ("900", "1.200"), {"unit": "km"}),
    ],
)
def test_thousands_that_the_table_makes_plain(read, x, flow, options):
    assert read(x, flow, **options) == pytest.approx([600, 1300, 900, 1200])


@pytest.mark.parametrize(
    ("x", "options"),
    [
        (("1.250", "2.500"), {"separator": ","}),
        (("1.250", "2.500"), {"speed": ("90.5", "80")}),
        (("1,250", "2,500"), {"speed": ("90,5", "80")}),
        (("1.250", "2.500"), {"speed": ("90.125", "80.000")}),
        (("1,250", "2,500"), {"speed": ("90,125", "80,000")}),
        (("1.250", "2.500"), {"unit": "km"}),
        (("1,250", "2,500"), {"unit": "km"}),
    ],
)
def test_three_decimals_stay_decimals(read, x, options):
    scale = 1000 if "unit" in options else 1
    assert read(x, ("900", "1200"), **options)[:2] == pytest.approx([1.25 * scale, 2.5 * scale])


@pytest.mark.parametrize(
    ("x", "flow", "options"),
    [
        (("0", "600"), ("900", "1.200"), {}),
        (("0", "600"), ("900", "1,200"), {}),
        (("0", "600"), ("1650", "1.200"), {"speed": ("90.5", "80")}),
        (("0", "600"), ("900", "1,200"), {"speed": ("90,5", "80")}),
        (("0", "600"), ("900", "1.200"), {"separator": ","}),
        (("0", "600"), ("950.5", "1.200"), {}),
        (("0", "600"), ("1650,25", "1,200"), {}),
        (("600.5", "1.200"), ("900", "950"), {"separator": ","}),
        (("0", "1.200"), ("900", "950"), {}),
        (("600", "1.200"), ("900", "950"), {"speed": ("90.5", "80")}),
        (("1", "1.200"), ("900", "950"), {"speed": ("90,5", "80"), "unit": "km"}),
    ],
)
def test_a_doubt_names_the_line_the_value_and_the_fix(read, x, flow, options):
    with pytest.raises(InputError, match=r"line 3: .*in 1[.,]200 .* thousands.* as 1200, or"):
        read(x, flow, **options)


@pytest.mark.parametrize(
    "flows", ["1.200 950.500 950.5", "1.200 1500.000", "1.234 7.5 12.25 950.5", "1.200 0.5"]
)
def test_small_flows_that_fit_their_column_stay_small(flows):
    found = read_columns("\n".join(["flow [veh/h]", *flows.split()]), ["flow"])["flow"]
    assert 3600 * found.values == pytest.approx([float(flow) for flow in flows.split()])


def test_two_decimal_marks_are_refused(read):
    with pytest.raises(InputError, match=r"line 3: speed: 80,5 does not go with 0\.5"):
        read(("0.5", "600"), ("900", "950"), ("90", "80,5"))


def test_one_column_with_decimal_commas():
    found = read_columns("value\n1,125\n0,95\n1,2\n", ["value"])
    assert found["value"].values.tolist() == [1.125, 0.95, 1.2]


def test_samples_with_no_unit():
    assert read_columns("value\n1.250\n2", ["value"])["value"].values.tolist() == [1.25, 2]
    with pytest.raises(InputError, match="decimals or thousands"):
        read_columns("value\n1.250\n900", ["value"])


@given(
    st.lists(st.integers(0, 12_000), min_size=1, max_size=4),
    st.sampled_from([".,", ",.", " ,", "'.", " ."]),
    st.integers(0, 3),
)
def test_any_spelling_of_flows_is_right_or_refused(flows, marks, decimals):
    spelt = [f"{flow:,.{decimals}f}".translate(str.maketrans(",.", marks)) for flow in flows]
    text = "time [s];flow [veh/h]\n" + "".join(f"{k};{cell}\n" for k, cell in enumerate(spelt))
    try:
        assert 3600 * read_columns(text, ["time", "flow"])["flow"].values == pytest.approx(flows)
    except InputError as error:
        assert "decimals or thousands" in str(error) and decimals in (0, 3)


def workbook(folder, label, cells):
    book = openpyxl.Workbook()
    book.active.append(["time [s]", "position [m]", "speed [km/h]", label])
    for row, (value, form) in enumerate(cells, 2):
        book.active.append([row, 1.234, 90, value])
        book.active.cell(row, 4).number_format = form
    book.save(folder / "loops.xlsx")
    return folder / "loops.xlsx"


@pytest.mark.parametrize(
    ("label", "cells", "options"),
    [
        ("occupancy [%]", [(0.05, "0%"), (0.125, "0.0%")], {}),
        ("occupancy", [(0.05, "0.00%;[Red]-0.00%"), (0.125, "0.0\\ %")], {}),
        ("occupancy [%]", [(0.05, "0%"), (12.5, "General")], {}),
        ("occupancy [1]", [(0.05, "0%"), (0.125, "General")], {}),
        ("occupancy", [(0.05, "0%"), (0.125, "0%")], {"units": {"occupancy": "1"}}),
        ("occupancy [%]", [(5, '0"%"'), (12.5, "0.0\\%")], {}),
        ("occupancy [%]", [("0.05", "0%"), ("0,125", "0.0%")], {}),
        ("occupancy [%]", [(5, "0 [$%-407]"), (12.5, "0.0 [$%-407]")], {}),
        ("occupancy [1]", [("5%", "@"), ("12.5 %", "@")], {}),
    ],
)
def test_percent_cells(tmp_path, label, cells, options):
    path = workbook(tmp_path, label, cells)
    data = read_detectors(path, lanes=1, vehicle_length="5 m", **options)
    assert [*data.position, *data.density[:, 0]] == pytest.approx([1.234, 0.01, 0.025])


def test_percent_text_with_decimal_commas(tmp_path):
    (path := tmp_path / "loops.csv").write_text("time [s];occupancy;speed [km/h]\n0;12,5 %;90")
    assert read_detectors(path, lanes=1, vehicle_length="5 m").density == pytest.approx(0.025)


@pytest.mark.parametrize("first", [(0.05, "General"), (0.05, "0%")])
def test_shares_under_a_header_in_percent_are_doubted(tmp_path, first):
    path = workbook(tmp_path, "occupancy [%]", [first, (0.125, "General")])
    with pytest.warns(ReadingWarning, match="never pass 1; if they are shares"):
        read_detectors(path, lanes=1, vehicle_length="5 m")


def test_no_reading_in_a_percent_cell(tmp_path):
    path = workbook(tmp_path, "occupancy", [(0.05, "0%"), ("NaN", "0%")])
    with pytest.warns(ReadingWarning, match="1 of 2 rows lack a reading"):
        read_detectors(path, lanes=1, vehicle_length="5 m")
