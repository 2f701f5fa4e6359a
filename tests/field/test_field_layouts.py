"""Lanes, occupancy, named columns, and the ways in which tables tell the day."""

import datetime

import openpyxl
import pytest
from numpy.testing import assert_allclose

from arzroad import InputError, cli
from arzroad.field import read_detectors
from arzroad.field.reading import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error::arzroad.field.reading.ReadingWarning")
CLOCKED = "time,flow [veh/h],speed [km/h]\n"
THREE = "time [min],volume,speed [km/h],density [veh/km]\n0,60,90,{0}\n1,30,45,{0}\n"
LANES = "time [s],Lane,flow [veh/h],speed [km/h]\n0,1,1200,60\n0,2,2400,120\n"
OCCUPANCY = "time [s],flow [veh/h],occupancy [%]\n0,3600,8\n"
LOOPS = {"lanes": 3, "vehicle_length": "6 m"}


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"table{k}.csv" for k in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content)
        return read_detectors(*paths, **options)

    return read


def assert_starts_with(data, density=40, speed=90):
    assert_allclose([1e3 * data.density[0, 0], 3.6 * data.speed[0, 0]], [density, speed])


@pytest.mark.parametrize(
    ("contents", "options"),
    [
        ([LANES], {}),
        ([LANES + "0,3,0,\n"], {}),
        ([LANES + "0,3,0,#DIV/0!\n"], {}),
        ([LANES + "0,Total,3600,100\n"], {}),
        ([LANES.replace("Lane", "Spur")], {"columns": {"lane": "spur"}}),
        (["time [s],lane,occupancy [%],speed [km/h]\n0,a,12,60\n0,b,12,120\n"], LOOPS),
        ([OCCUPANCY], LOOPS),
        ([OCCUPANCY.replace(" [%]", "").replace(",8", ",8%")], LOOPS),
        (["time [s],lanes,occupancy [1],speed [km/h]\n0,4,0.06,90\n"], {"vehicle_length": "6 m"}),
        (["time [s],occupancy [%]\n0,8\n", "time [s],speed [km/h]\n0,90\n"], LOOPS),
        (["time [s],flow [veh/h/ln],speed [km/h]\n0,1200,90\n"], {"lanes": 3}),
        (["time [s],flow (vphpl),speed (Km/h)\n0,1200,90\n"], {"lanes": 3}),
        (["time [s],flow (pcphpl),speed (km/h)\n0,1200,90\n"], {"lanes": 3}),
        (["time [s],flow [pc/h],density [pc/km/ln]\n0,3600,20\n"], {"lanes": 2}),
        (["time [s],Count (Veh/15 Min),speed [km/h]\n0,900,90\n"], {}),
        (
            ["5 Minutes,Flow (Veh/5 Minutes),Speed (km/h)\n05/14/2024 07:00,300,90\n"],
            {"columns": {"time": "5 Minutes"}},
        ),
        (
            ["time [s],value [km/h]\n0,90\n", "time [s],value [veh/h]\n0,3600\n"],
            {"columns": {"flow": "value", "speed": "value"}},
        ),
        (
            ["time [s],value\n0,90\n", "time [s],value\n0,3600\n"],
            {
                "columns": {"flow": "table1.csv:value", "speed": "table0.csv:value"},
                "units": {"flow": "veh/h", "speed": "km/h"},
            },
        ),
        ([THREE.format(40).replace("volume", "flow")], {}),  # with no unit, but not needed
    ],
)
def test_one_reading_in_many_layouts(read, contents, options):
    assert_starts_with(read(*contents, **options))


def test_a_time_that_lacks_a_lane_is_not_undercounted(read):
    with pytest.warns(ReadingWarning, match="1 readings of lanes are dropped"):
        assert read(LANES + "30,1,1200,60\n").time.tolist() == [0]


def test_a_named_column_wins_and_a_disagreement_is_told(read):
    named = {"columns": {"count": "volume"}, "interval": "1 min"}
    assert read(THREE.format(38), **named).notes == ()
    assert_starts_with(read(THREE.format(38), **named))
    with pytest.warns(ReadingWarning, match="flow is 3 times density times speed.*'density"):
        assert_starts_with(read(THREE.format(13.3), **named))
    with pytest.warns(ReadingWarning, match="3 times.*'count' is not used"):
        unnamed = read(THREE.format(13.3).replace("volume", "count"), interval="1 min")
    assert_starts_with(unnamed, density=13.3)


def test_a_named_column_wins_among_several_files(read):
    files = "time [s],density [veh/km],speed [km/h]\n0,20,90\n", "time [s],q [veh/h]\n0,3600\n"
    with pytest.warns(ReadingWarning, match="flow is 2 times"):
        assert_starts_with(read(*files, columns={"flow": "q"}))


def dated(header, *stamps):
    return CLOCKED.replace("time", header) + "".join(f"{stamp},900,90\n" for stamp in stamps)


@pytest.mark.parametrize(
    ("contents", "options"),
    [
        ([dated("date,time [h]", "2024-05-17,23", "2024-05-18,0")], {}),
        ([dated("Date,Hour", "17/05/2024,23", "17/05/2024,24")], {}),
        ([dated("date,time [min]", "2024-05-17,1380"), dated("date,hour", "2024-05-18,0")], {}),
        ([dated("time", "23:00"), dated("time", "0:00")], {"days": ["2024-05-17", "18.5.2024"]}),
        ([dated("hour", 23, 24)], {"days": [datetime.date(2024, 5, 17)]}),
        ([dated("time", "24-05-17 23:00", "24-05-18 0:00")], {"dates": "year-first"}),
        ([dated("time", "17-05-24 23:00", "18-05-24 0:00")], {"dates": "day-first"}),
        ([dated("date,time", "17.05.24,23:00", "17.05.24,01.01.1900 00:00")], {}),
    ],
)
def test_the_last_hour_of_a_day_in_many_forms(read, contents, options):
    data = read(*contents, **options)
    assert (data.origin, data.time.tolist()) == ("2024-05-17T00:00:00", [82800, 86400])


def test_a_year_of_two_digits_after_slashes_is_taken_as_last_and_that_is_told(read):
    data = read(dated("time", "17/05/24 23:00"))
    assert data.origin == "2024-05-17T00:00:00" and "dates='year-first'" in data.notes[0]


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm"])
def test_a_workbook_with_the_time_24_00(tmp_path, form):
    book = openpyxl.Workbook()
    book.active.append(CLOCKED.strip().split(","))
    for row, days in enumerate([23 / 24, 1], 2):
        book.active.append([days, 900, 90])
        book.active.cell(row, 1).number_format = form
    book.save(tmp_path / "day.xlsx")
    assert read_detectors(tmp_path / "day.xlsx").time.tolist() == [82800, 86400]


@pytest.mark.parametrize(
    ("contents", "options", "message"),
    [
        (
            [CLOCKED + "7:00,900,90", CLOCKED + "7:00,800,90"],
            {},
            "need dates: give one for each file.*days=",
        ),
        ([dated("time", "7:00")] * 2, {"days": ["2024-05-17"]}, "one for each file, not 1"),
        (
            [dated("time", "2024-05-17 7:00")],
            {"days": ["2024-05-18"]},
            "no chosen row is of 2024-05-18",
        ),
        ([dated("time", "24-05-17 7:00")], {}, "day-first or year-first"),
        ([dated("time", "24/05/17 7:00", "24/05/18 7:00")], {}, "day-first or year-first"),
        ([dated("date,hour", "2024-05-17,1605", "2024-05-18,0")], {}, "line 2.*time of day"),
        ([OCCUPANCY], {}, "only flow.*lanes=3 and vehicle_length="),
        ([OCCUPANCY], {"vehicle_length": "6 m"}, "give their number with `lanes`"),
        ([OCCUPANCY], LOOPS | {"vehicle_length": "6"}, "positive length with its unit"),
        ([OCCUPANCY], LOOPS | {"lanes": 0}, "`lanes`: must be a whole number"),
        ([THREE.format(40)], {"lanes": 3}, "lanes is for occupancy"),
        ([THREE.format(40)], {"columns": {"count": "volum"}}, "did you mean 'volume'"),
        ([LANES.replace("Lane", "Spur")], {}, "columns={'lane': 'NAME'}"),
        (["time [s],v\n0,90"], {"columns": {"flow": "v", "speed": "v"}}, "'ROLE': 'FILE:v'"),
        (["time [s],count [veh/h],speed [m/s]\n0,9,9"], {"interval": "5 min"}, "header says"),
    ],
)
def test_a_refusal_says_what_to_give(read, contents, options, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(*contents, **options)
    assert " --" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        (OCCUPANCY, [], "--lanes 3 and --vehicle-length '6.5 m'"),
        (OCCUPANCY, ["--vehicle-length", "6"], "--vehicle-length: must be"),
        (CLOCKED + "7:00,900,-1", [], "give --missing=-1"),
        (CLOCKED.replace(" [km/h]", "") + "7:00,900,90", [], "give --unit speed=km/h"),
        ("when,speed", [], "--column 'speed=Avg Speed'"),
    ],
)
def test_a_command_names_flags(tmp_path, capsys, content, flags, words):
    (path := tmp_path / "loops.csv").write_text(content)
    assert cli.main(["fit", str(path), "-o", str(tmp_path / "model.yaml"), *flags]) == 2
    assert words in capsys.readouterr().err


def test_the_commands_pass_the_options_on_and_leave_the_warning_to_the_notes(tmp_path):
    (path := tmp_path / "loops.csv").write_text(OCCUPANCY + "30,,8\n")
    options = ["--lanes", "3", "--vehicle-length", "6 m", "--day", "2024-05-17", "--keep-suspect"]
    data = cli.detectors.tables.read(
        cli._parser().parse_args(["fit", str(path), "-o", "m", *options])
    )
    assert_starts_with(data)
    assert data.origin == "2024-05-17T00:00:00" and "lack a reading" in data.notes[0]
