"""The XML of SUMO's induction loops. The numbers are invented."""

import pytest
from numpy.testing import assert_allclose

from arzroad import InputError
from arzroad.field import read_detectors
from arzroad.field.reading import ReadingWarning

pytestmark = pytest.mark.filterwarnings("error::arzroad.field.reading.ReadingWarning")


def output(*intervals):
    lines = (
        f'<interval begin="{begin}.00" end="{begin + 60}.00" id="{loop}" nVehContrib="{count}" '
        f'flow="{60 * count}.00" occupancy="{share}" speed="{speed + 2 * (count > 0)}.00" '
        f'harmonicMeanSpeed="{speed}.00" length="5.00" nVehEntered="{count}"/>\n'
        for begin, loop, count, speed, share in intervals
    )
    head = '<?xml version="1.0" encoding="UTF-8"?>\n\n<!-- generated <by/> SUMO -->\n<detector>\n'
    return head + "".join(lines) + "</detector>\n"


LIST = "id,position [m]\na,100\nb,100\nc,700"
ADDITIONAL = '<additional>\n<inductionLoop id="a" lane="main_0" pos="100"/>\n</additional>'
FIRST = [(0, "a", 12, 10, 10.0), (0, "b", 18, 30, 5.0), (0, "c", 30, 25, 10.0)]
OUTPUT = output(*FIRST, (60, "a", 12, 20, 5.0), (60, "b", 0, -1, 0.0), (60, "c", 6, 25, 2.0))


@pytest.fixture
def read(tmp_path):
    def read(readings, loops):
        (tmp_path / "loops.xml").write_text(readings)
        (tmp_path / "list").write_text(loops or "")
        return read_detectors(tmp_path / "loops.xml", positions=loops and tmp_path / "list")

    return read


@pytest.mark.parametrize("readings", [OUTPUT, OUTPUT.replace("\n", "")], ids=["lines", "one line"])
def test_loops_side_by_side_are_a_station(read, readings):
    data = read(readings, LIST)
    assert_allclose([data.time, data.position], [[0, 60], [100, 700]])
    assert_allclose(data.density, [[0.2 / 10 + 0.3 / 30, 0.5 / 25], [0.2 / 20, 0.1 / 25]])
    assert_allclose(data.speed, [[0.5 / 0.03, 25], [20, 25]])


def test_a_lane_that_stands_is_not_taken_for_empty(read):
    with pytest.warns(ReadingWarning, match="another lane has none"):
        data = read(output(*FIRST, (60, "a", 12, 20, 5.0), (60, "b", 0, -1, 100.0)), LIST)
    assert data.time.tolist() == [0]


@pytest.mark.parametrize(
    ("readings", "loops", "message"),
    [
        (OUTPUT, None, "line 6: .*several stations, but no positions"),
        (OUTPUT, ADDITIONAL, "list: is XML, but not .* columns station and position"),
        (OUTPUT[:-40], LIST, "cut short.* line 10"),
        ('<!DOCTYPE d [<!ENTITY a "b">]><detector>&a;</detector>', None, "DOCTYPE"),
        ('<detector><interval id="a" meanSpeed="3"/></detector>', None, "not the output"),
    ],
    ids=range(5),
)
def test_what_cannot_be_read_is_named(read, readings, loops, message):
    with pytest.raises(InputError, match=message):
        read(readings, loops)
