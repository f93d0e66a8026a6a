"""Guess what a column is for: a code, a name, a row counter, a period or a coordinate."""

import re

import numpy as np
import pandas as pd

from engine.data.tables.dates import calendars

CODE_WORDS = {"id", "key", "code", "kode", "kd", "cd", "cod", "codigo", "cc", "gid", "iso", "nuts"}
CODE_WORDS |= {"uuid", "guid", "globalid"}
CODE_NAME = re.compile(r"(kode|kd|id)(kab|kec|prov|des|wil|bps|p).*|.*(fips|geoid|pcode|zipcode).*")
# Titles under which a column of numbers is taken for codes, when all their words are here.
KEY_WORDS = {
    *("district", "county", "state", "region", "province", "municipality", "tract", "ward", "geo"),
    *("kabupaten", "kab", "kota", "kabkot", "kabkota", "kecamatan", "kec", "desa", "provinsi"),
    *("prov", "wilayah", "bps", "municipio", "município", "mun", "commune", "comune", "gemeinde"),
    *("kreis", "ags", "ars", "rs", "schlüssel", "kennziffer", "insee", "ibge", "istat", "lau"),
    *("cve", "clave", "cvegeo", "codmun", "geocode", "statefp", "countyfp", "zip", "postcode"),
}
COUNTER_NAMES = {"no", "nomor", "nr", "num", "number", "row", "index", "fid", "objectid", "ogcfid"}
NAME_WORDS = {"name", "nama", "nom", "nombre", "nome", "label", "district", "county", "wilayah"}
PERIOD_WORDS = {
    *("year", "yr", "period", "date", "time", "quarter", "month", "wave"),
    *("tahun", "thn", "periode", "tanggal", "waktu", "triwulan", "bulan", "ano", "año", "jahr"),
    *("week", "minggu", "semester", "mes", "mois", "monat", "année", "anno", "fecha", "datum"),
}
INDICATOR_WORDS = {
    *("indicator", "variable", "measure", "series", "item", "statistic", "metric"),
    *("indikator", "variabel", "indicador", "indicateur", "merkmal"),
}
LONGITUDES = {"longitude", "longitud", "long", "lon", "lng", "bujur"}
LATITUDES = {"latitude", "latitud", "lat", "lintang"}
AXES = ((LONGITUDES, LATITUDES), ({"easting"}, {"northing"}), ({"x"}, {"y"}))
AXIS_WORDS = {"coord", "coordinate", "koordinat", "utm", "point", "centroid", "dd", "deg", "m"}
CODE = r"\d*[A-Za-z]{0,4}[-_.]?\d[-\d.,_/: ]*[A-Za-z]?"
HEXADECIMAL = r"(?:urn:uuid:|\{)?[-\dA-Fa-f]{15,}\}?"  # a UUID, or a hash
SAMPLE = 2_000


def words(name: str) -> list[str]:
    """Split a column's name: 'AreaKey' and 'AREA_KEY' both give 'area', 'key'."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def as_text(column: pd.Series) -> pd.Series:
    """Return values as trimmed text: whole numbers without '.0', missing ones as ''."""
    text = column.astype("str").fillna("").str.strip()
    if pd.api.types.is_float_dtype(column):
        return text.str.removesuffix(".0")
    return text


def is_code_name(name: str) -> bool:
    """Tell whether a column is named like a code."""
    parts = words(name)
    is_short = len(parts) <= 4
    return is_short and bool(CODE_WORDS.intersection(parts) or CODE_NAME.fullmatch("".join(parts)))


def is_key_name(name: str) -> bool:
    """Tell whether a column is named like a code, a kind of district or an office's code list."""
    parts = {word for word in words(name) if not word.isdigit()} - COUNTER_NAMES
    return is_code_name(name) or (bool(parts) and parts <= KEY_WORDS)


def is_counter_name(name: str) -> bool:
    """Tell whether a column is named like a row counter."""
    return "".join(word for word in words(name) if not word.isdigit()) in COUNTER_NAMES


def is_indicator_name(name: str) -> bool:
    """Tell whether a column is named like the one that says what a long table's row measures."""
    return bool(INDICATOR_WORDS.intersection(words(name)))


def is_serial(column: pd.Series) -> bool:
    """Tell whether the distinct values just count up from 0 or 1."""
    if not pd.api.types.is_numeric_dtype(column):
        if not as_text(column.head(SAMPLE)).str.fullmatch(r"\d*").all():
            return False
        column = pd.to_numeric(column, errors="coerce")
    values = np.unique(column.dropna().to_numpy(dtype=float))
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def holds_names(column: pd.Series) -> bool:
    """Tell whether a column holds words, as opposed to numbers or codes such as 'ID3301'."""
    if pd.api.types.is_numeric_dtype(column):
        return False
    sample = as_text(column.dropna().head(SAMPLE))
    sample = sample[sample != ""]
    is_code = sample.str.fullmatch(f"{CODE}|{HEXADECIMAL}")
    return not sample.empty and is_code.mean() < 0.5


def name_column(values: pd.DataFrame, rows_per_name: float = 1) -> str | None:
    """Return the column that most likely names the districts."""
    distinct = {name: values[name].nunique() for name in values if holds_names(values[name])}
    # A few categories, such as provinces, name no district.
    fewest = max(0.7 * max(distinct.values(), default=0), 0.2 * len(values) / rows_per_name)
    return max(
        (name for name in distinct if distinct[name] >= fewest),
        key=lambda name: (
            not is_code_name(name),
            bool(NAME_WORDS.intersection(words(name))),
            as_text(values[name]).str.contains(r"\d|://").mean() < 0.5,
            distinct[name],
        ),
        default=None,
    )


def period_columns(values: pd.DataFrame) -> list[str]:
    """Return the columns that are named like a period, then those that hold years or dates."""
    named, others = [], []
    for name in values:
        column, parts = values[name], words(name)
        is_number = pd.api.types.is_numeric_dtype(column)
        sample = column.head(SAMPLE).dropna()
        if sample.empty:
            continue
        if is_number:
            is_dated = sample.between(1900, 2100).all() and (sample % 1 == 0).all()
        else:
            is_dated = as_text(sample).str.match(r"(19|20)\d\d[-/ ]?[-/Q]\d").all()
        if not is_dated and not is_key_name(name):
            readings = calendars(as_text(sample.drop_duplicates().head(50)).tolist())
            is_dated = any(reading.has_years for reading in readings)
        if PERIOD_WORDS.intersection(parts) and len(parts) <= 2:
            named.append(name)
        elif is_dated:
            others.append(name)
    return named + others


def coordinate_pairs(values: pd.DataFrame) -> list[tuple[str, str]]:
    """Return the pairs of columns that are named like x and y, longitude and latitude first."""
    names = values.select_dtypes("number").columns
    bare = {name: "".join(w for w in words(name) if w not in AXIS_WORDS) for name in names}
    pairs: list[tuple[str, str]] = []
    for axes in AXES:
        across, up = ([name for name in bare if bare[name] in axis] for axis in axes)
        pairs += zip(across, up, strict=False)
    return pairs


def names_degrees(x: str, y: str) -> bool:
    """Tell whether two columns are named longitude and latitude, in that order."""
    return bool(LONGITUDES.intersection(words(x)) and LATITUDES.intersection(words(y)))
