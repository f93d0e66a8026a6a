"""Small boundaries and tables for the tests of loading."""

import io
import zipfile

import geopandas as gpd
import shapely

from engine.base.messages import Caution
from engine.data.files.uploads import Upload
from engine.data.geometry.boundaries import read_boundaries
from engine.data.prepare.assemble import assemble
from engine.data.tables.table import read_table

CODES = ["33.01", "33.02", "33.10", "33.20", "33.71", "33.72"]
NAMES = [
    "Kabupaten Bogor",
    "Kabupaten São Tomé",
    "Kabupaten Toli-Toli",
    "Kabupaten Kotabaru",
    "Kota Bogor",
    "Kota Banjar",
]


def squares(number=6, west=106, south=-7, size=1):
    return [
        shapely.box(west + i * size, south, west + (i + 1) * size, south + size)
        for i in range(number)
    ]


def region(shapes=None, crs=4326, **columns):
    columns = columns or {"kode": CODES, "nama": NAMES}
    number = len(next(iter(columns.values())))
    return gpd.GeoDataFrame(columns, geometry=shapes or squares(number), crs=crs)


def csv(name="table.csv", /, **columns):
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return Upload(name, "\n".join(";".join(map(str, row)) for row in rows).encode())


def put_together(boundaries, *tables, **keywords):
    boundaries = None if boundaries is None else read_boundaries(boundaries)
    return assemble(boundaries, [read_table(table) for table in tables], **keywords)


def shapefile_parts(frame, folder, **options):
    frame.to_file(folder / "map.shp", **options)
    return {path.suffix: path.read_bytes() for path in folder.glob("map.*")}


def as_uploads(parts, without=()):
    return [Upload(f"map{end}", content) for end, content in parts.items() if end not in without]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return Upload("map.zip", buffer.getvalue())


def said(result):
    return "\n".join(result.notices)


def cautions(result):
    return "\n".join(notice for notice in result.notices if isinstance(notice, Caution))
