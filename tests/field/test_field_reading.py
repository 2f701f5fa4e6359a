"""Detector tables as agencies, people and spreadsheets write them."""

import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from arzroad import InputError
from arzroad.field import Detectors, read_detectors
from arzroad.field.reading import gridding

HEADER = "time [s],position [m],density [veh/km],speed [km/h]\n"
PLAIN = HEADER + "0,100,20.5,90\n0,350,40,72\n30,100,25,81\n30,350,50,36\n"


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"table{k}.csv" for k in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_detectors(*paths, **options)

    return read


def assert_is_plain(data, start=0):
    assert_allclose(data.time, [start, start + 30])
    assert_allclose(data.position, [100, 350])
    assert_allclose(data.density, [[0.0205, 0.04], [0.025, 0.05]])
    assert_allclose(data.speed, [[25, 20], [22.5, 10]])


def with_times(first, second, header="time"):
    text = PLAIN.replace("time [s]", header).replace("\n0,", f"\n{first},")
    return text.replace("\n30,", f"\n{second},")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.upper(),
        PLAIN.replace(HEADER, HEADER + "s,m,,km/h\n"),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        ("Zählstelle Süd\n\n" + PLAIN.replace(",", ";").replace(".", ",")).encode("cp1252"),
        HEADER + "".join(reversed(PLAIN.splitlines(keepends=True)[1:])),
        PLAIN.replace("\n30,100", "\n" + HEADER + "30,100"),
        PLAIN.replace(HEADER, "time,position,density,speed\ns,m,1/km,(km/h)\n"),
        "position (km),time (min),flow (veh/h),speed (m/s)\n"
        "0.1,0,1845,25\n0.35,0,2880,20\n0.1,0.5,2025,22.5\n0.35,0.5,1800,10\n",
        "time [s],position [m],flow [veh/h],density [veh/km]\n"
        "0,100,1845,20.5\n0,350,2880,40\n30,100,2025,25\n30,350,1800,50\n",
    ],
)
def test_one_table_in_many_forms(read, content):
    data = read(content)
    assert_is_plain(data)
    assert data.notes == ()


def test_counts_in_one_file_and_speeds_in_another(read):
    data = read(
        "When,Mile (Abs),N\n10:00,1,300\n10:05,1,150\n",
        "When,Mile (Abs),Avg\n10:05,1,25\n10:00,1,50\n",
        columns={"time": "when", "position": "Mile (Abs)", "count": "N", "speed": "Avg"},
        units={"position": "mi", "speed": "mph"},
        interval="5 min",
    )
    assert_allclose(data.time, [36000, 36300])
    assert_allclose(data.position, [1609.344])
    assert_allclose(data.speed[:, 0], [22.352, 11.176])
    assert_allclose(data.density[:, 0], 72 / 1609.344)  # 3600 veh/h at 50 mph is 72 to the mile


@pytest.mark.parametrize(
    ("first", "second", "options", "start", "origin"),
    [
        ("16:05", "16:05:30", {}, 57900, None),
        ("12:00 AM", "12:00:30 am", {}, 0, None),
        ("2024-02-29T23:59:45", "2024-03-01 00:00:15", {}, 86385, "2024-02-29T00:00:00"),
        ("13/02/2024 1:00 PM", "13/02/2024 1:00:30 PM", {}, 46800, "2024-02-13T00:00:00"),
        ("02/13/24 1:00", "02/13/24 1:00:30", {}, 3600, "2024-02-13T00:00:00"),
        ("1/2/2024 0:00", "1/2/2024 0:00:30", {"dates": "month-first"}, 0, "2024-01-02T00:00:00"),
        ("1/2/2024 0:00", "1/2/2024 0:00:30", {"dates": "day-first"}, 0, "2024-02-01T00:00:00"),
        # The clocks go back between these two.
        (
            "2024-10-27T02:59:45+02:00",
            "2024-10-27T02:00:15+01:00",
            {},
            3585,
            "2024-10-27T00:00:00Z",
        ),
    ],
)
def test_clock_times_and_dates(read, first, second, options, start, origin):
    data = read(with_times(first, second), **options)
    assert_is_plain(data, start)
    assert data.origin == origin


def test_date_and_time_in_columns_of_their_own(read):
    text = with_times("31/01/2018 00:00:00,23:59:45", "01/02/2018 00:00:00,0:00:15", "date,time")
    assert_is_plain(read(text), 86385)


def test_a_workbook_with_typed_cells_and_several_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this report"])
    sheet = book.create_sheet("north")
    sheet.append(["A title"])
    sheet.append(HEADER.strip().replace(" [s]", "").split(","))
    for line in PLAIN.splitlines()[1:]:
        second, *values = map(float, line.split(","))
        sheet.append([datetime.time(1, 0, int(second)), *values])
    book.save(path := tmp_path / "report.xlsx")
    assert_is_plain(read_detectors(path), 3600)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="choose one with `sheet`"):
        read_detectors(path)
    assert_is_plain(read_detectors(path, sheet="north"), 3600)


@pytest.mark.filterwarnings("ignore::arzroad.field.reading.ReadingWarning")
def test_what_is_dropped_is_counted(read):
    data = read(
        "time [s],position [m],flow [veh/h],speed [km/h],% Observed\n"
        "0,0,900,90,100\n0,0,900,90,100\n0,5,900,90,50\n0,9,900,90,0\n"
        "1,0,,90,100\n1,5,900,90,100\n2,0,900,-1,100\n2,5,900,90,100\n3,0,0,0,100\n3,5,9,90,100\n",
        missing=[-1],
    )
    assert_array_equal(np.isnan(data.speed).T, [[False, True, True, True], [False] * 4])
    for words in (
        "1 of 10 rows were imputed",
        "2 of 10 rows lack a reading",
        "1 of 10 rows were partly imputed",
        "1 repeated rows",
        "1 readings are dropped, as zeros",
        "1 detector(s), at 9 m",
        "3 of 8 points",
    ):
        assert words in "\n".join(data.notes)


def test_traffic_toward_smaller_positions(read):
    data = read(PLAIN, direction="decreasing")
    assert_array_equal(
        [data.position, data.distance, data.speed[0]], [[350, 100], [0, 250], [20, 25]]
    )


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        (HEADER, {}, "no rows"),
        (PLAIN.replace(HEADER, HEADER + "s,m,,mph\n"), {}, "line 2: .* another unit, 'mph'"),
        (b"PK\x03\x04 broken", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0", {}, r"an old \(.xls\)"),
        (PLAIN.replace("time", "when"), {}, "line 1 has 'when.*columns="),
        (PLAIN.replace(" [km/h]", ""), {}, "'speed': has no unit.*units={'speed'"),
        (PLAIN.replace("km/h", "veh/h"), {}, "wrong dimension"),
        (PLAIN, {"units": {"speed": "mph"}}, "header says km/h, but `units` says mph"),
        (PLAIN, {"columns": {"position": "positon"}}, "no column 'positon'.*did you mean"),
        (PLAIN.replace("density [veh/km]", "count"), {}, "interval='5 min'"),
        (PLAIN.replace("density", "occupancy"), {}, "has only speed"),
        (PLAIN.replace("veh/km", "veh/m"), {}, "line 2: density: 20.5 is beyond any road"),
        (PLAIN.replace("72", "-1"), {}, "line 3: speed: -1 is negative.*missing='-1'"),
        (PLAIN.replace("72", "fast"), {}, "line 3: speed: 'fast'"),
        (PLAIN.replace("72", "72,5"), {}, "line 3: has more cells"),
        (PLAIN + "30,350,50,37\n", {}, "line 5 and line 6 give different values of speed"),
        (PLAIN + "Total,,,\n", {}, "line 6: time: 'Total'"),
        ("time [s];flow [veh/h];speed [km/h]\n0;1.250;90\n", {}, "decimals or thousands"),
        (with_times("1/2/2024 0:00", "1/2/2024 0:01"), {}, "line 2.*`dates`"),
        (with_times("13/2/2024 0:00", "2/13/2024 0:01"), {}, "line 4.*not a day-first date"),
        (with_times("00:01", "23:59"), {}, "past midnight"),
        (with_times("10:00", "48:00"), {}, "line 4.*not a time of day"),
        (with_times("10:00", "2024-01-01 10:01"), {}, "line 4.*not of the form"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=rf"table0\.csv: .*{message}"):
        read(content, **options)


def test_a_grid_past_the_limit_is_refused(read):
    count = int(gridding.MAX_GRID**0.5) + 1
    with pytest.raises(InputError, match="pass the limit"):
        read(HEADER + "".join(f"{k},{k},20,90\n" for k in range(count)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": [1, 0]}, "time: must increase"),
        ({"position": [0, -1, 2]}, "position: must be in the order"),
        ({"density": np.full((2, 3), 120)}, "density: must be in SI"),
        ({"speed": np.ones((3, 2))}, "speed: expected"),
        ({"speed": [[1, np.nan, 1]] * 2}, "at 1 m has no reading"),
    ],
)
def test_arrays_are_checked_too(change, message):
    given = {"time": [0, 1], "position": [0, 1, 2], "density": np.ones((2, 3))}
    with pytest.raises(InputError, match=message):
        Detectors(**{"speed": np.ones((2, 3)), **given, **change})


@given(
    st.dictionaries(
        st.tuples(st.integers(-5, 5), st.integers(-3, 3)),
        st.tuples(st.floats(0.001, 1), st.floats(0.1, 40)),
        min_size=1,
    ),
    st.sampled_from(",;\t"),
)
def test_any_rows_in_any_order_land_in_their_place(tmp_path_factory, rows, separator):
    lines = [["time [min]", "position [km]", "flow [veh/s]", "speed [m/s]"]]
    lines += [[t, x, rho * v / 2, v] for (t, x), (rho, v) in rows.items()]
    path = tmp_path_factory.getbasetemp() / "rows.csv"
    path.write_text("\n".join(separator.join(map(str, line)) for line in lines))
    data = read_detectors(path, keep_suspect=True)  # arbitrary numbers are no traffic
    assert np.isfinite(data.speed).sum() == len(rows)
    for (t, x), (rho, v) in rows.items():
        place = list(data.time).index(60 * t), list(data.position).index(1000 * x)
        assert (data.density[place], data.speed[place]) == pytest.approx((rho / 2, v))


@pytest.mark.filterwarnings("ignore::arzroad.field.reading.ReadingWarning")
@given(st.integers(0, 140), st.integers(0, 5), st.text('0123456789,;:.-/"\n eT#[]', max_size=6))
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, place, cut, insert):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    for text in (PLAIN, with_times("2024-01-01 10:00", "2024-01-01 10:01")):
        path.write_text(text[:place] + insert + text[place + cut :])
        try:
            assert np.nanmin(read_detectors(path).speed) >= 0
        except InputError as error:
            assert str(error).startswith(f"{path}: ")
