"""Both readers of tables unpack gzip, and refuse other formats by their real names."""

import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest

from arzroad import InputError, load_scenario
from arzroad.field import read_detectors
from arzroad.io.formats import read_unpacked

TABLE = b"time [s],density [veh/km],speed [km/h]\n0,20,90\n60,30,72\n"
SCENARIO = """
model: {v_max: 100 km/h, rho_max: 130 veh/km}
road: {length: 1 km, cells: 4, boundary: {upstream: {table: table.csv}, downstream: open}}
initial: {density: 0}
times: [1 min]
"""


def of_detectors(path):
    return read_detectors(path).density[:, 0].tolist()


def of_a_scenario(path):
    path.with_name("road.yaml").write_text(SCENARIO)
    return list(load_scenario(path.with_name("road.yaml")).problem.road.upstream.density.values)


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def zipped(stream, name="table.csv"):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, TABLE)


def tarred(stream):
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("table.csv"))


@pytest.mark.parametrize("read", [of_detectors, of_a_scenario])
@pytest.mark.parametrize("parts", [[TABLE], [TABLE[:30], TABLE[30:]]])
def test_gzip_is_unpacked(tmp_path, read, parts):
    (path := tmp_path / "table.csv").write_bytes(b"".join(map(gzip.compress, parts)))
    assert read(path) == pytest.approx([0.02, 0.03])


def test_the_limit_holds_for_what_is_unpacked(tmp_path):
    (path := tmp_path / "table.gz").write_bytes(gzip.compress(b"0" * 2**20))
    assert len(read_unpacked(path, 2**20)) == 2**20
    with pytest.raises(InputError, match=r"unpacks to more than the limit of 0\.5 MiB"):
        read_unpacked(path, 2**19)


OTHERS = {
    "npz": written(lambda stream: np.savez(stream, data=np.ones(3))),
    "npy": written(lambda stream: np.save(stream, np.ones(3))),
    "HDF5": written(lambda stream: h5py.File(stream, "w").close()),
    "Parquet": b"PAR1\x15\x04\x15\x10PAR1",
    "PDF": b"%PDF-1.7\n1 0 obj\n",
    "pickle": pickle.dumps([1.5]),
    "zip archive.*; unpack it": written(zipped),
    "ods": written(lambda stream: zipped(stream, "content.xml")),
    "tar": written(tarred),
    "bzip2": bz2.compress(TABLE),
    "xz": lzma.compress(TABLE),
    "cut short": gzip.compress(TABLE)[:-12],
    "twice": gzip.compress(gzip.compress(TABLE)),
    "HTML": b"<html><table><tr><td>time</td></tr></table></html>",
    "JSON": b'[{"time": 0, "speed": 90}]',
    "XML": b'<?xml version="1.0"?>\n<d2LogicalModel/>',
    "not a text file": b"\x07\0" + bytes(range(130, 230)),
}


@pytest.mark.parametrize("read", [of_detectors, of_a_scenario])
@pytest.mark.parametrize("name", OTHERS)
def test_another_format_is_named(tmp_path, read, name):
    (path := tmp_path / "table.csv").write_bytes(OTHERS[name])
    with pytest.raises(InputError, match=rf"table\.csv: is .*{name}"):
        read(path)


def test_a_format_is_named_even_past_the_limit(tmp_path):
    (path := tmp_path / "speeds.h5").write_bytes(OTHERS["HDF5"])
    with pytest.raises(InputError, match="is an HDF5"):
        read_unpacked(path, 100)


def test_a_scenario_names_a_workbook(tmp_path):
    openpyxl.Workbook().save(path := tmp_path / "table.csv")
    with pytest.raises(InputError, match=r"is an \.xlsx workbook, not a text file"):
        of_a_scenario(path)
