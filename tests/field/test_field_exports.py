"""Larger exports: lists of stations, two directions, choosing rows, and tables with no header."""

import datetime
import gzip
import itertools
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from arzroad import InputError, cli
from arzroad.cli import tables
from arzroad.cli.tables import as_flag
from arzroad.field import read_detectors
from arzroad.field.reading import ReadingWarning, opening
from arzroad.scenario.tables import read_columns

pytestmark = pytest.mark.filterwarnings("error::arzroad.field.reading.ReadingWarning")
MANUAL = Path(__file__).parents[2] / "docs" / "detector-tables.md"
BY_STATION = "time [s],station,flow [veh/h],speed [km/h]\n0,A17,900,90\n0,007,1600,80\n"
LIST = "station,road,direction,position [km]\n7,R1,N,0.6\na17,R1,N,0\nC40,R7,E,0.6\nD1,R7,E,\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(*contents, positions=None, **options):
        names = [f"table{k}.csv" for k in range(len(contents))]
        for name, content in [*zip(names, contents, strict=True), ("list.csv", positions or "")]:
            Path(name).write_text(content, "utf-8")
        return read_detectors(*names, positions=positions and "list.csv", **options)

    return read


def found(data):
    """Positions in m, and densities at the first time in veh/km."""
    return pytest.approx([*data.position, *1e3 * data.density[0]])


@pytest.mark.parametrize(
    ("readings", "stations", "options"),
    [
        (BY_STATION, LIST, {}),
        (
            BY_STATION.replace("time [s]", "time [s],position").replace("\n0,", "\n0,kerb,"),
            LIST,
            {},
        ),
        (BY_STATION, "ID;Position (m)\nA17;0\n7;600,0\n7;600,0", {}),
        (BY_STATION.replace("station", "Kennung"), LIST, {"columns": {"station": "Kennung"}}),
        (
            BY_STATION.replace("station", "Kennung"),
            "Nr,km\nA17,0\n7,0.6",
            {
                "columns": {"station": ["Kennung", "list.csv:Nr"], "position": "km"},
                "units": {"position": "km"},
            },
        ),
        (
            BY_STATION,
            "A17,0\n7,600",
            {"columns": {"station": "list.csv:1", "position": 2}, "units": {"position": "m"}},
        ),
        (BY_STATION + "0,C40,junk,1\n", LIST, {"where": {"road": "r1"}}),
        (BY_STATION + "0,C40,10,1\n", LIST, {"where": {"station": ["A17", 7]}}),
        (BY_STATION + "0,C40,10,1\n", LIST.replace("E,0.6", "E,2"), {"stretch": ["600 m", 0]}),
        (
            BY_STATION.replace("veh/h", "veh/h/lane").replace("900", "300").replace("1600", "800"),
            "station,position [m],lanes\nA17,0,3\n7,600,2\nC40,900,",
            {},
        ),
        (
            BY_STATION.replace("1600,80", "800,80\n0,8,800,80"),
            "station,position [m],lane\nA17,0,1\n7,600,1\n8,600,2",
            {},
        ),
    ],
)
def test_positions_from_a_list_of_stations(read, readings, stations, options):
    assert found(read(readings, positions=stations, **options)) == [0, 600, 10, 20]


def test_a_station_with_no_position_is_named(read):
    with pytest.warns(ReadingWarning, match=r"list\.csv has no position for 2 .*: 'D1', 'Z'"):
        data = read(BY_STATION + "0,Z,5,5\n0,D1,5,5\n", positions=LIST)
    assert found(data) == [0, 600, 10, 20]


def test_positions_are_reported_in_the_unit_of_the_list(read):
    with pytest.warns(ReadingWarning, match="lack a reading"):
        data = read(BY_STATION.replace("1600", ""), positions="id,position [mi]\nA17,8\n7,8.5")
    assert data.table_units == ("km/h", "mi") and "1 detector(s), at 8.5 mi" in data.notes[1]


def two_ways(label, first, second):
    header = f"time [s],position [m],{label},density [veh/km],speed [km/h]\n"
    return header + f"0,0,{first},10,90\n0,40,{second},5,90\n0,600,{first},20,80\n"


TWO_WAYS = [
    ("direction", "N", "S"),
    ("Dir", "1", "2"),
    ("Direction of Travel", "A", "B"),
    ("travel_dir", "+", "-"),
    ("Fahrtrichtung", "Köln", "Bonn"),
    ("Carriageway", "L", "R"),
    ("heading", "Eastbound", "Westbound"),
    ("remark", "NB", "SB"),
    ("way", "inbound", "outbound"),
    ("name", "A17N", "A17S"),
    ("name", "M25 N/B", "M25 S/B"),
    ("name", "M25 clockwise", "M25 anti-clockwise"),
    ("name", "A3 inbound J2", "A3 outbound J2"),
    ("name", "MQ1_Nord", "MQ1_Süd"),
    ("name", "Main St (East)", "Main St (West)"),
    ("remark", "NE", "SW"),
    ("side", "L", "R"),
    ("direction_ref", "1", "2"),
    ("Fwy", "5", "405"),
    ("type", "ML", "OR"),
    ("site", "M25/4012A", "M25/4013B"),
    ("dir_flag", "0", "1"),
]


@pytest.mark.parametrize(("label", "first", "second"), TWO_WAYS)
def test_one_of_two_directions_must_be_chosen(read, label, first, second):
    text = two_ways(label, first, second)
    cause = re.escape(f"line 3: the column {label!r} has {second!r} as well as {first!r}")
    with pytest.raises(InputError, match=cause + ".*" + re.escape(f"where={ {label: first} }")):
        read(text)
    with pytest.raises(InputError, match=cause):
        read_columns(text.replace("position", "x"), ["x", "density"])
    assert found(read(text, where={label: first})) == [0, 600, 10, 20]
    assert read(text, where={label: [first, second]}).position.size == 3


@pytest.mark.parametrize(
    "column",
    [
        ("direction", "N", "Northbound"),
        ("direction", "N", ""),
        ("wind direction", "N", "S"),
        ("estimated", "N", "Y"),
        ("name", "North portal", "South portal"),
        ("name", "S1", "S2"),
    ],
)
def test_other_columns_are_no_directions(read, column):
    assert read(two_ways(*column)).position.size == 3


def along(cells, label="code"):
    header = f"time [s],position [m],{label},density [veh/km],speed [km/h]\n"
    return header + "".join(f"0,{40 * k},{cell},10,90\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize("cells", ["1212", "1221", "11221122", "1111212222", ["0", "180"] * 3])
def test_groups_that_lie_among_each_other_are_doubted(read, cells):
    text, doubt = along(cells), f"column 'code', '{cells[0]}' and .* lie among each other"
    with pytest.warns(ReadingWarning, match=doubt + ".*where={'code'"):
        read(text)
    with pytest.warns(UserWarning, match=doubt):
        read_columns(text.replace("position", "x"), ["x", "density"])
    assert read(text, where={"code": cells[0]}).position.size == cells.count(cells[0])
    assert read(text, where={"code": set(cells)}).position.size == len(cells)


@pytest.mark.parametrize("label", ["lane", "Spur"])
def test_the_lanes_of_two_directions_are_not_summed_in_silence(read, label):
    header = f"time [s],{label},code,flow [veh/h],speed [km/h]\n"
    text = header + "".join(f"0,{k},{code},900,90\n" for k, code in enumerate("1122"))
    with pytest.warns(ReadingWarning, match="'code', '1' and '2' lie among each other"):
        read(text, columns={"lane": label})


def test_groups_are_seen_across_files_and_in_a_list(read):
    header, *rows = along("1212").splitlines(keepends=True)
    with pytest.warns(ReadingWarning, match="lie among each other"):
        read(header + "".join(rows[::2]), header + "".join(rows[1::2]))
    with pytest.warns(ReadingWarning, match="'bearing', '0' and '180' lie among each other"):
        read(
            along("abcd", "station"),
            positions="id,position [m],bearing\na,0,0\nc,10,180\nb,500,0\nd,510,180",
        )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (along("112233"), {}),
        (along("11122111"), {}),
        (along("3434", "No. of lanes"), {}),
        (along("1212") + along("2121").replace("\n0,", "\n60,"), {}),
        (along(["N,1", "N,2"] * 2, "direction,make"), {}),
        (along(["N,1", "N,2"] * 2, "c,make"), {"where": {"c": "N"}}),
        (along(["100", "120"] * 2, "vmax"), {}),
        (along("0101", "grade [%]"), {}),
        (along("0101", "quality flag"), {}),
        (along("ABAB", "Detector Type"), {}),
        (along(["loop", "radar"] * 2, "type"), {}),
    ],
    ids=range(11),
)
def test_other_groups_are_not_doubted(read, text, options):
    assert read(text, **options).position.size >= 4


@pytest.mark.parametrize(
    ("label", "cells"),
    [("road", "A3 A3 A4 A4"), ("road_id", "1 2 2 3"), ("dir", "N N E"), ("road", "A B")],
)
def test_a_road_that_changes_its_name_or_bearing_is_read_and_reported(read, label, cells):
    text, positions = along(cells.split(), label), [40 * k for k in range(len(cells.split()))]
    with pytest.warns(UserWarning, match="changes along the road"):
        assert read(text).position.tolist() == positions
    with pytest.warns(UserWarning, match="changes along the road"):
        profile = read_columns(text.replace("position", "x"), ["x", "density"])
    assert profile["x"].values.tolist() == positions
    assert read(text, where={label: cells.split()}).position.tolist() == positions


def test_two_roads_in_the_chosen_direction_are_reported(read):
    with pytest.warns(UserWarning, match="'road' changes along the road"):
        read(along(["A,N", "A,N", "B,N"], "road,dir"), where={"dir": "N"})


def later(text):
    return text.replace("\n0,", "\n60,")


@pytest.mark.parametrize(
    ("label", "first", "then"),
    [("error", "NNN", "NSE"), ("road", ["dry"] * 3, ["wet", "dry", "wet"])],
)
def test_a_column_that_changes_with_time_names_no_road(read, label, first, then):
    assert read(along(first, label) + later(along(then, label))).speed.shape == (2, 3)


@pytest.mark.parametrize(
    "text",
    [
        along("NNSS", "dir"),
        along("1122", "dir"),
        along("NNES", "dir"),
        along("ABAB", "road"),
        along(["10", "190", "12", "192"], "dir"),
        along("NN") + along("SS"),
        along("NSN") + later(along("SSN")),
        along("NN", "dir") + later(along("SS", "dir")),
        along(["NB"] * 2) + later(along(["SB"] * 2)),
    ],
    ids=range(9),
)
def test_two_roads_do_not_pass_for_one_that_changes(read, text):
    with pytest.raises(InputError, match="must be of one road"):
        read(text)


def test_two_directions_of_a_bent_road_are_told_apart_across_files(read):
    with pytest.raises(InputError, match="'S' as well as 'N'"):
        read(along("NNE", "dir"), later(along("SSW", "dir")))


def test_a_site_may_be_named_in_its_first_row_alone(read):
    assert read(BY_STATION.replace("0,007", "60,")).time.tolist() == [0, 60]


def test_a_total_does_not_hide_two_directions(read):
    with pytest.raises(InputError, match="has 'SB' as well as 'NB'"):
        read(two_ways("remark", "Total", "NB") + "0,80,SB,5,90\n")


def test_rows_that_lack_the_chosen_value_are_told(read):
    with pytest.warns(ReadingWarning, match="rows with no direction are left out"):
        read(two_ways("direction", "N", ""), where={"direction": "N"})
    assert read(two_ways("c", "N", "S") + "End\n", where={"c": "N"}).position.size == 2


def test_the_way_in_which_a_chosen_direction_runs_is_told(read):
    text, where = two_ways("Dir", "S", "N"), {"direction": "S"}
    assert "give direction='decreasing'" in read(text, where=where).notes[0]
    data = read(text, where=where, direction="decreasing")
    assert (found(data), data.notes) == ([600, 0, 20, 10], ())


def week(zone=""):
    times = pd.date_range("2024-05-13", periods=4 * 24, freq="h")
    rows = (f"{time}{zone},0.02,{1 + k / 10}\n" for k, time in enumerate(times))
    return "time,density [veh/m],speed [m/s]\n" + "".join(rows)


@pytest.mark.parametrize("zone", ["", "-07:00"])
@pytest.mark.parametrize(
    ("options", "hours"),
    [
        ({"days": "2024-05-14"}, range(24, 48)),
        ({"days": np.datetime64("2024-05-14"), "hours": "7-9"}, [31, 32]),
        ({"days": datetime.datetime(2024, 5, 14), "hours": ["06:30-08:00", "23-24"]}, [31, 47]),
        ({"days": pd.date_range("2024-05-13", periods=2), "hours": "7-8"}, [7, 31]),
        ({"days": ["14.05.2024"], "hours": "23:00-02:00"}, [47, 48, 49]),
        ({"hours": "00:00-01:00"}, [0, 24, 48, 72]),
    ],
)
def test_hours_and_days_are_chosen_by_the_local_clock(read, zone, options, hours):
    assert_allclose(10 * (read(week(zone), **options).speed[:, 0] - 1), hours)


def test_a_file_of_another_day_is_passed_over(read):
    other = week().replace("-05-", "-06-")
    assert read(week(), other, days="2024-06-13").origin == "2024-06-13T00:00:00"


@pytest.mark.parametrize(
    "above", ["", "Loops of May\n", "Loops,of,May,2024\nt,x,q,v\n", "t,x,q,v\ns,m,veh/h,km/h\n"]
)
def test_columns_by_number(read, above):
    # The first row has the very numbers by which the columns are named.
    data = read(
        above + "1,2,4,4\n1,600,1600,80\n",
        columns={"time": 1, "position": "2", "flow": 3, "speed": 4},
        units={"time": "s", "position": "m", "flow": "veh/h", "speed": "km/h"},
    )
    assert found(data) == [2, 600, 1, 20]


def test_a_header_of_numbers_keeps_its_own(read):
    options = {"columns": {"time": "0", "flow": "1", "speed": "2"}}
    data = read("0,1,2\n7:00,900,90\n", units={"flow": "veh/h", "speed": "km/h"}, **options)
    assert found(data) == [0, 10]


def as_in_the_manual(word):
    text = MANUAL.read_text("utf-8").replace("\\\n", "")
    command = re.search(rf"^arzlib (fit {word}.*)", text, re.M)[1]
    return tables.read(cli._parser().parse_args(shlex.split(command)))


def test_the_raw_text_of_pems(tmp_path, monkeypatch):
    """Invented readings, in the layout of the Station 5-Minute and Station Metadata files."""
    monkeypatch.chdir(tmp_path)
    kinds = list(itertools.product([5, 405], "NS", ["OR", "ML", "HV"], [7.5, 9.125, 12.25]))
    meta = ["ID Fwy Dir District County City State_PM Abs_PM Latitude Longitude Length Type Lanes"]
    meta = ["\t".join([*meta[0].split(), "Name", "User_ID_1", "User_ID_2"])]
    rows = []
    for k, (road, way, kind, mile) in enumerate(kinds):
        place = f"R{mile}\t{mile}\t33.6\t-117.8\t.325"
        meta.append(f"{1200 + k}\t{road}\t{way}\t12\t59\t\t{place}\t{kind}\t4\tN OF MAIN #1\t7\t")
    for hour, (k, (road, way, kind, _)) in itertools.product([5, 6, 7, 10], enumerate(kinds)):
        rest = ",," if kind == "OR" else f",.0512,{40 + hour}.5"
        start = f"04/02/2019 {hour:02}:00:00,{1200 + k},12,{road},{way},{kind},.325,40,100"
        rows.append(f"{start},{300 + k}{rest}" + ",10,75,.05,60.1,1" * (k % 4) + ",,,,,0")
    Path("d12_text_meta_2019_03_28.txt").write_text("\n".join(meta))
    packed = gzip.compress("\n".join(rows).encode())
    Path("d12_text_station_5min_2019_04_02.txt.gz").write_bytes(packed)
    data = as_in_the_manual("d12_text")
    counts = [300 + kinds.index((405, "N", "ML", mile)) for mile in (9.125, 12.25)]
    assert (data.origin, data.time.tolist()) == ("2019-04-02T00:00:00", [21600, 25200])
    assert_allclose(data.position / 1609.344, [9.125, 12.25])
    assert_allclose(data.speed / 0.44704, [[46.5] * 2, [47.5] * 2])
    assert_allclose(300 * data.density * data.speed, [counts] * 2)


def test_only_the_chosen_rows_count_toward_the_limit(read, monkeypatch):
    monkeypatch.setattr(opening, "MAX_TABLE_BYTES", 200)
    text = two_ways("dir", "N", "S") + 30 * "0,40,S,5,90\n"
    assert found(read(text, where={"dir": "N"})) == [0, 600, 10, 20]
    with pytest.raises(InputError, match="the chosen rows pass the limit"):
        read(text, where={"dir": "S"})
    with pytest.raises(InputError, match="is larger than the limit"):
        read(text)


@pytest.mark.parametrize("missing", [-1, -1.0, "-1", np.int64(-1), {-1}, np.array([-1.0])])
def test_one_value_stands_for_a_list(read, missing):
    with pytest.warns(ReadingWarning, match="1 of 3 rows lack a reading"):
        data = read(two_ways("k", 1, 1).replace(",5,", ",-1,"), missing=missing)
    assert found(data) == [0, 600, 10, 20]


def test_a_list_stands_for_several_paths(read):
    read(two_ways("k", 1, 1))
    assert read_detectors(["table0.csv"], missing=None, days=None).position.size == 3


ALL_DAY = "hour,dir,flow [veh/h],speed [mph]\n" + "".join(f"{h},N,900,50\n" for h in range(24))
NORTH = two_ways("direction", "N", "N")


@pytest.mark.parametrize(
    ("contents", "options", "message"),
    [
        ([BY_STATION], {}, "line 3: station: there are several stations.*`positions`"),
        ([BY_STATION, LIST], {"where": {"station": 7}}, "table1.csv: is a list.*`positions`"),
        ([BY_STATION], {"positions": "station,position [m]\nX1,0"}, "lists no station"),
        ([BY_STATION], {"positions": LIST + "7,R1,N,0.7"}, "list.csv: line 6: .*second position"),
        ([BY_STATION], {"positions": LIST + "7,R1,S,0.7"}, "list.csv: line 6: .*'S' as well as"),
        ([BY_STATION], {"positions": "station,km\n7,1"}, "list.csv: .*station and position"),
        ([BY_STATION + "0,C40,9,9"], {"positions": LIST}, "list.csv: line 4: .*'R7' as well as"),
        ([BY_STATION], {"positions": LIST, "where": {"road": "R2"}}, "no chosen row has 'R2'"),
        ([NORTH], {"positions": LIST}, "has no column of the stations"),
        ([NORTH, NORTH.replace("N", "S")], {}, "table1.csv: line 2: .*'S' as well as 'N'"),
        ([NORTH], {"where": {"direction": ["N", "X"]}}, "has 'X' as its direction; known: N"),
        ([NORTH], {"where": {"directon": "N"}}, "no column .* did you mean 'direction'"),
        ([NORTH, NORTH.split("\n")[0]], {"where": {"direction": "N"}}, "table1.csv: .*no rows"),
        ([ALL_DAY + ALL_DAY.replace("N", "S")], {}, "'S' as well as 'N'"),
        ([NORTH], {"where": "N"}, "expected a mapping, as in where="),
        ([NORTH], {"columns": "speed"}, "expected a mapping, as in columns="),
        ([NORTH], {"units": ["mph"]}, "expected a mapping, as in units="),
        ([NORTH], {"direction": "N"}, "give where={'direction': 'N'}"),
        ([NORTH], {"stretch": "1 km"}, "`stretch`: give its two ends"),
        ([NORTH], {"stretch": (1, 2)}, "`stretch`: must be a length with its unit"),
        ([NORTH], {"stretch": ("1 km", "2 km")}, "no row of the chosen stations and times"),
        ([NORTH], {"hours": (7, 9)}, "`hours`: expected a range"),
        ([week()], {"stretch": ("1 km", "2 km")}, "has no positions"),
        ([week()], {"days": ["2024-05-14", "2024-05-19"]}, "no chosen row is of 2024-05-19"),
        (["7:00,900,90"], {"columns": {"time": 0, "flow": 1}}, "their numbers, from 1"),
    ],
)
def test_a_refusal_says_what_to_give(read, contents, options, message):
    with pytest.raises(InputError, match=message):
        read(*contents, **options)


def test_a_command_does_not_overwrite_the_list_of_stations(read, capsys):
    read(BY_STATION, positions=LIST)
    assert cli.main(["fit", "table0.csv", "--positions", "list.csv", "-o", "list.csv"]) == 2
    assert "would overwrite" in capsys.readouterr().err


def test_the_advised_flag_keeps_a_comma_in_its_value():
    assert as_flag("where", {"to": "Bonn, Nord"}) == """--where 'to="Bonn, Nord"'"""


def test_a_unit_in_another_language_is_refused_with_advice_that_works(read):
    text = "time [s],flow [Kfz/h],speed [m/s]\n0,1800,25\n"
    with pytest.raises(InputError, match=r"'Kfz/h' is not a known.*units=\{'flow': 'veh/h'\}"):
        read(text)
    assert read(text, units={"flow": "veh/h"}).density.tolist() == [[0.02]]
