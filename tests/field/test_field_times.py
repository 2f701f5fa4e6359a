"""Ranges of time, records past midnight, and a spreadsheet's day numbers."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arzroad import InputError
from arzroad.field import read_detectors
from arzroad.field.reading import ReadingWarning
from arzroad.scenario.tables import read_columns

pytestmark = pytest.mark.filterwarnings("error::arzroad.field.reading.ReadingWarning")
DAY = "2024-05-17"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The speeds rise from row to row, and so tell their order."""
    path = tmp_path_factory.mktemp("times") / "table.csv"

    def read(stamps, header="time", copies=1, **options):
        rows = [f"{stamp};0.02;{1 + k / 10}\n" for k, stamp in enumerate(stamps)]
        path.write_text(f"{header};density [veh/m];speed [m/s]\n" + copies * "".join(rows), "utf-8")
        return read_detectors(path, keep_suspect=True, **options)

    return read


def hours(data):
    """Of each row, in the order of the file."""
    return (data.time[data.speed[:, 0].argsort()] / 3600).tolist()


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        *(
            ([f"07:00{dash}07:15", f"07:15{dash}07:30"], [7, 7.25])
            for dash in ("-", " - ", " -", "–", " — ", " to ", " bis ", "/", "~", "..")
        ),
        (["07:00-08:00", "08:00-09:00"], [7, 8]),
        (["7:00-7:30"], [7]),
        (["0700-0715", "0715 - 0730"], [7, 7.25]),
        (["07.00-07.15", "7.15 – 7.30 Uhr"], [7, 7.25]),
        (["07:00-07:15 Uhr", "07:15 Uhr bis 07:30 Uhr", "7h30"], [7, 7.25, 7.5]),
        (["17.05.2024 07.00-07.15", "17.05.24 0715-0730"], [7, 7.25]),
        (["23:45-24:00", "24:00-24:15", "24:15-24:30", "25:00"], [23.75, 24, 24.25, 25]),
        ([f"{DAY} 23:45", f"{DAY} 24:15"], [23.75, 24.25]),
        (["07:00:00-07:14:59", "07:15:00-07:29:59"], [7, 7.25]),
        (["11:30-11:45 AM", "11:45-12:00 PM", "12:45-1:00 PM"], [11.5, 11.75, 12.75]),
        (["11:45 a.m. - 12:00 p.m.", "12:00 p.m. - 12:15 p.m."], [11.75, 12]),
        (["23:30-23:45", "23:45-00:00", "00:00-00:15"], [23.5, 23.75, 24]),
        (["11:45-12:00 AM", "12:00-12:15 AM"], [23.75, 24]),
        ([f"{DAY} 07:00-07:15", f"{DAY} 23:45-24:00"], [7, 23.75]),
        ([f"{DAY} {h:02}:00-{h + 1:02}:00" for h in (7, 8, 9)], [7, 8, 9]),
        (["17.05.2024 23:45 - 18.05.2024 00:00"], [23.75]),
        ([f"{DAY}T07:00:00-05:00/{DAY}T07:15:00-05:00"], [12]),
        ([f"{DAY} 07:00-07:15 +02:00"], [5]),
        # These end in a zone.
        ([f"{DAY} 07:00-08:00", f"{DAY} 07:15-08:00"], [15, 15.25]),
        ([f"{DAY}T07:00:00-0{k}:00" for k in (6, 7, 8)], [13, 14, 15]),
        ([f"{DAY}T07:00:00.000-08:00", f"{DAY}T07:30:00.000-08:00"], [15, 15.5]),
        (
            [
                "2024-11-03 01:30-07:00",
                "2024-11-03 01:00-08:00",
                "2024-11-03 01:30-08:00",
                "2024-11-03 02:00-08:00",
            ],
            [8.5, 9, 9.5, 10],
        ),
    ],
)
def test_a_range_is_read_as_its_start(read, stamps, expected):
    assert hours(read(stamps)) == expected


def clock(minutes):
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


@given(st.integers(0, 95), st.integers(3, 96), st.booleans(), st.booleans())
def test_any_record_of_up_to_a_day_keeps_its_order(read, first, count, ranges, backward):
    minutes = [15 * (first + k) for k in range(count)][:: -1 if backward else 1]
    stamps = [clock(each) + ranges * f"-{clock(each + 15)}" for each in minutes]
    assert hours(read(stamps, days=DAY)) == [each / 60 for each in minutes]


@pytest.mark.parametrize(
    ("stamps", "options", "expected"),
    [
        (["23:59", "00:00"], {}, [23 + 59 / 60, 24]),
        ([22, 23, 0, 1], {"header": "hour"}, [22, 23, 24, 25]),
        (["22-23", "23-24", "00-01", "1 – 2"], {"header": "Hour"}, [22, 23, 24, 25]),
        ([1380, 0], {"header": "time [min]", "days": DAY}, [23, 24]),
        (["20:00", "21:00", "05:00", "06:00"], {}, [20, 21, 29, 30]),
        (["23:00", "00:00", "01:00"], {"copies": 2}, [23, 24, 25]),
        # One day: twice over, with the afternoon first, and sorted as text
        ([f"{h}:00" for h in range(24)], {"copies": 2}, [*range(24)]),
        (["16:00", "17:00", "07:00", "08:00"], {}, [16, 17, 7, 8]),
        (sorted(f"{h}:00" for h in range(6, 20)), {}, [*range(10, 20), 6, 7, 8, 9]),
    ],
)
def test_midnight(read, stamps, options, expected):
    data = read(stamps, **options)
    assert hours(data) == pytest.approx(expected)
    assert any("next day" in note for note in data.notes) == (max(expected) >= 24)


@pytest.mark.parametrize(
    ("header", "stamps", "expected"),
    [
        ("time [h]", "23.00 23.30 0.00 0.30", [23, 23.5, 24, 24.5]),
        ("time [h]", "7 7.15 7.3", [7, 7.25, 7.5]),
        ("hour", "7.30 8.30", [7.5, 8.5]),
        ("hour", "23.00 23.30", [23, 23.5]),
        ("hour", "700 800", [7, 8]),
        ("time", "0745 0800 0815", [7.75, 8, 8.25]),
        ("time", "07.50 08.00 08.10", [47 / 6, 8, 49 / 6]),
    ],
)
def test_numbers_that_step_as_a_clock_are_read_as_one(read, header, stamps, expected):
    with pytest.warns(ReadingWarning, match="are read as hours and minutes"):
        assert hours(read(stamps.split(), header)) == pytest.approx(expected)


@given(st.sampled_from([1, 2, 3, 5, 6, 10, 12, 15, 20, 30, 60]), st.integers(0, 9), st.data())
def test_decimal_hours_stay_decimal(read, minutes, start, data):
    count = data.draw(st.integers(1 + 60 // minutes, 70))
    stamps = [round(start + k * minutes / 60, 2) for k in range(count)]
    assert hours(read(stamps, "time [h]")) == pytest.approx(stamps)


def test_a_scenario_doubts_hours_that_step_as_a_clock():
    with pytest.warns(UserWarning, match="look like hours and minutes"):
        found = read_columns("time [h]\n7.00\n7.30\n8.00", ["time"])
    assert found["time"].values / 3600 == pytest.approx([7, 7.3, 8])
    assert read_columns("time [h]\n0\n0.3", ["time"])["time"].values[1] == 1080


def test_undated_nights_take_their_days_from_their_files(tmp_path):
    night = "time,flow [veh/h],speed [km/h]\n23:00,900,90\n00:00,800,80\n"
    (path := tmp_path / "night.csv").write_text(night)
    data = read_detectors(path, path, days=[DAY, "2024-05-18"])
    assert (data.time / 3600).tolist() == [23, 24, 47, 48]


def test_a_station_that_starts_after_midnight_goes_with_the_others(read):
    data = read(["23:00;0", "00:00;0", "01:00;0", "00:00;5", "01:00;5"], "time;position [m]")
    assert (data.time / 3600).tolist() == [23, 24, 25]


@pytest.mark.parametrize(
    ("stamps", "options", "words"),
    [
        (["00:00", "00:30", "23:00", "23:30"], {"days": DAY}, "both sides of midnight"),
        ([45429.29, 45429.33, 45429.38], {}, "do not tell the minute"),
        (["12:30", "12:45", "1:00"], {}, "add am and pm"),
        ([f"{DAY};23:30", f"{DAY};23:45", f"{DAY};00:00"], {"header": "date;time"}, "line 4 "),
    ],
)
def test_a_doubtful_time_is_told(read, stamps, options, words):
    with pytest.warns(ReadingWarning, match=words):
        read(stamps, **options)


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        ([f"{DAY} 07:00-08:00"], "line 2: .* could end in a time zone or be a range"),
        (["07:00-0715"], "line 2: .* is not a time zone"),
        (["07:00", "0.25"], "line 3: .* is not a date"),
        (["24:00", "24:15", "01:00"], "line 3: .* this day or the next"),
        ([f"{DAY} 23:45", "2024-05-18 24:15"], "line 3: .* this day or the next"),
        (["00:00", "12:00", "24:00", "29:59"], "line 5: .* over 24 h after"),
        (["23:00", "23:30", "00:00", "23:01", "23:31", "00:01"], "line 4: .*00:00.* add a column"),
        ([25200.5, 25201.5], "has no unit"),
        ([45430, 45730], "has no unit.*or as day for a spreadsheet"),
        ([955, 1000], "has no unit.*Write clock times as 06:30"),
        (["240517 07:00", "240518 07:00"], "line 2: .*'240517' is not a date"),
    ],
)
def test_times_that_are_open_are_refused(read, stamps, message):
    with pytest.raises(InputError, match=message):
        read(stamps)


def test_a_date_that_is_left_blank_is_named(read):
    with pytest.raises(InputError, match=r"line 3: .* lacks a date"):
        read([f"{DAY};07:00", ";07:05"], "date;time")


def test_a_date_and_time_in_one_number_is_no_count_of_seconds(read):
    with pytest.raises(InputError, match="202405170700 is beyond any road"):
        read([202405170700, 202405170705], "time [s]")


def test_rounded_times_fall_into_their_own_hours(read):
    data = read(["7.0000", "7.0833", "7.1667", "7.3333"], "time [h]", hours="07:05-07:20")
    assert hours(data) == pytest.approx([7.0833, 7.1667])


def test_hours_after_midnight_are_chosen_from_an_undated_night(read):
    data = read(["23:00", "00:00", "01:00"], days=DAY, hours="00:00-01:00")
    assert (data.origin, data.speed.tolist()) == ("2024-05-18T00:00:00", [[1.1]])


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("time", ["45429.291667", "45429.295139"]),
        ("time", ["45429,2917", "45429,2951"]),
        ("time", ["45 429,291667", "4,5429295139e4"]),
        ("date;time", ["45429;07:00", "45429;07:05"]),
        ("date;time", ["45429;0.291666667", "45429;0.295138889"]),
    ],
)
def test_day_numbers_of_a_spreadsheet(header, stamps, tmp_path):
    text = f"{header};flow [veh/h];speed [km/h]\n" + "".join(f"{s};900;90\n" for s in stamps)
    (tmp_path / "days.csv").write_text(text)
    data = read_detectors(tmp_path / "days.csv")
    assert (data.origin, data.time.tolist()) == (f"{DAY}T00:00:00", [25200, 25500])


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([22, 23, 0, 1], "line 4: time: 0 starts the clock again"),
        (["07:00-07:15"], "line 2: .* a clock time or a range"),
        (["0-1", "1-2"], "line 2: .* a clock time or a range"),
    ],
)
def test_a_scenario_refuses_clock_times(times, message):
    with pytest.raises(InputError, match=message):
        read_columns("time [h],flow\n" + "".join(f"{t},1\n" for t in times), ["time", "flow"])
