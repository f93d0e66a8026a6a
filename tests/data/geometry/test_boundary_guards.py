import json
import sqlite3
import struct
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
import shapely

from engine.base.messages import InputError
from engine.data.files import limits
from engine.data.files.uploads import Upload
from engine.data.geometry.boundaries import read_boundaries
from engine.data.tables.table import read_table
from tests.data.maps import as_uploads, region, shapefile_parts, zipped

ROOT = Path(__file__).resolve().parents[3]


def run(script, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()


@pytest.fixture
def pointers(tmp_path):
    other = tmp_path / "other.geojson"
    region().to_file(other)
    virtual = (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    pipeline = {
        "type": "gdal_streamed_alg",
        "command_line": f"gdal vector pipeline ! read {other} ! write --of stream streamed_dataset",
    }
    return [virtual.encode(), json.dumps(pipeline).encode()]


@pytest.mark.parametrize("ending", [".geojson", ".json", ".gpkg", ".shp"])
def test_upload_cannot_point_at_another_file(pointers, tmp_path, ending):
    parts = shapefile_parts(region(), tmp_path) if ending == ".shp" else {}
    for pointer in pointers:
        uploads = as_uploads(parts | {ending: pointer})
        for source in (uploads, zipped({upload.name: upload.content for upload in uploads})):
            with pytest.raises(InputError, match="damaged or is not a"):
                read_boundaries(source)


def test_pointer_inside_a_sound_file_is_only_text(pointers, tmp_path):
    for pointer in pointers:
        text = pointer.decode()
        own = region(note=[text[:250]])
        parts = shapefile_parts(own, tmp_path)
        layer = json.loads(own.to_json()) | {"note": text}
        for source in (as_uploads(parts), Upload("map.json", json.dumps(layer).encode())):
            assert list(read_boundaries(source).columns["note"]) == [text[:250].strip()]
        assert list(read_table(Upload("table.dbf", parts[".dbf"])).values) == ["note"]
        for start in (b"\x03\x01\x01", b"\x03\x01\x01\x01\x01\x00\x00\x00"):
            with pytest.raises(InputError):
                read_table(Upload("table.dbf", start + pointer + bytes(40)))


def test_a_program_can_still_read_its_own_pointer_file(pointers, tmp_path):
    (tmp_path / "own.vrt").write_bytes(pointers[0])
    script = "import sys, gwatlas, pyogrio; print(len(pyogrio.read_dataframe(sys.argv[1])))"
    assert run(script, tmp_path / "own.vrt") == ["6"]


def test_linked_coordinate_system_is_not_followed(tmp_path):
    content = json.loads(region().to_json())
    content["CRS"] = {"Type": "Link", "properties": {"href": (tmp_path / "system.prj").as_uri()}}
    with pytest.raises(InputError, match="as a link"):
        read_boundaries(Upload("map.geojson", json.dumps(content).encode()))


def test_geopackage_with_a_virtual_table_is_refused(tmp_path):
    path = tmp_path / "map.gpkg"
    region().to_file(path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE VIRTUAL TABLE linked USING fts5(words)")
    with pytest.raises(InputError, match="`linked`"):
        read_boundaries(path)


def test_zip_that_understates_its_size_is_refused():
    content = bytearray(zipped({"map.geojson": b" " * 100_000}).content)
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, 10)
    with pytest.raises(InputError, match="damaged"):
        read_boundaries(Upload("map.zip", bytes(content)))


def test_zip_with_unbounded_compression_is_refused():
    with pytest.raises(InputError, match="unusual compression"):
        read_boundaries(zipped({"map.geojson": b"{}"}, zipfile.ZIP_BZIP2))


@pytest.mark.parametrize("ending", [".shp", ".gpkg", ".geojson"])
def test_vertex_limit_in_each_format(tmp_path, monkeypatch, ending):
    region().to_file(path := tmp_path / f"map{ending}")
    monkeypatch.setattr(limits, "VERTICES", 29)
    with pytest.raises(InputError, match="vertices"):
        read_boundaries(path)


CAPPED = """
import resource, sys
from engine.data.geometry.boundaries import read_boundaries
from engine.base.messages import InputError

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 200 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        read_boundaries(path)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    many, large, dense = (tmp_path / name for name in ("many.zip", "large.zip", "dense.zip"))
    many.write_bytes(zipped({f"{i}.shp": b"" for i in range(limits.ZIP_MEMBERS + 1)}).content)
    with (
        zipfile.ZipFile(large, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("map.geojson", "w") as member,
    ):
        for _ in range(limits.UNPACKED_BYTES // 2**20 + 1):
            member.write(bytes(2**20))
    dense.write_bytes(zipped({"map.geojson": b"[0,0]," * (2 * limits.VERTICES + 2)}).content)
    # A small shapefile whose index lists one detailed shape many times.
    circle = shapely.Point(0, 0).buffer(1, quad_segs=25_000)
    index = shapefile_parts(region([circle], nama=["a"]), tmp_path)[".shx"]
    (tmp_path / "map.shx").write_bytes(index + index[100:] * 5_000)

    messages = run(CAPPED, many, large, dense, tmp_path / "map.shp")
    causes = ["packed files: 2,001", "megabytes when unpacked", "vertices", "vertices"]
    assert all(cause in message for cause, message in zip(causes, messages, strict=True))
