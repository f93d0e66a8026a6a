"""A known join between synthetic files, disguised at random, gives the truth or a question."""

import os

import numpy as np
import pandas as pd

from engine.base.messages import InputError
from engine.data.load import load
from tests.data.maps import cautions, csv, region

SEEDS = int(os.environ.get("GWATLAS_JOIN_SEEDS", 80))
SYLLABLES = ["ba", "ci", "do", "gu", "ja", "lem", "mo", "nar", "pu", "ri", "sal", "te"]
# How a file writes a rural district and a city.
TYPES = [
    ("Kabupaten {}", "Kota {}"),
    ("{}", "Kota {}"),
    ("Kab. {}", "{}"),
    ("{}", "{}"),
    ("{}, Landkreis", "{}"),
    ("{}", "{}, Stadt"),
    ("{} County", "{} city"),
]
CODE_FORMS = ["{}", "0500000US{}", "R{}", "{}7", "{}000", "{} {name}", "{name} ({})"]


def districts(random):
    rural, twins, lone = random.integers([8, 0, 0], [30, 4, 3])
    names = list(dict.fromkeys("".join(random.choice(SYLLABLES, 4)).title() for _ in range(99)))
    cities = names[:twins] + names[rural : rural + lone]
    return pd.DataFrame(
        {
            "name": names[:rural] + cities,
            "is_city": [False] * rural + [True] * len(cities),
            "code": [*range(3501, 3501 + rural), *range(3571, 3571 + len(cities))],
        }
    )


def disguised(truth, random, is_table):
    rows = truth.sample(frac=random.choice([1, 0.9, 0.6]), random_state=random)
    if not is_table:  # if each file lacked one of two twins, nothing could show that they differ
        rows = pd.concat([rows, truth[truth["name"].duplicated(keep=False)]]).drop_duplicates()
    types, case = TYPES[random.integers(len(TYPES))], random.choice([str, str.upper, str.lower])
    names = [case(types[row.is_city].format(row.name)) for row in rows.itertuples()]
    form = random.choice(CODE_FORMS) if is_table else "{}"
    codes = [form.format(code, name=name) for code, name in zip(rows["code"], names, strict=True)]
    blanks = random.choice([0, 0, 0.4]) * is_table
    serial = list(range(1, len(rows) + 1))
    optional = {
        "name": (0.8, names),
        "code": (0.5, ["" if random.random() < blanks else code for code in codes]),
        random.choice(["id", "No", "OBJECTID", "rank"]): (0.6, serial),
        random.choice(["schools", "clinics"]): (0.5, random.permutation(serial) * 7 + 20),
        random.choice(["people", "homes"]): (0.5, random.permutation(serial) * 313 + 1000),
        "zone": (0.3, random.choice(["North", "South"], len(rows))),
    }
    columns = {name: cells for name, (odds, cells) in optional.items() if random.random() < odds}
    if not {"name", "code"} & set(columns):
        columns["name"] = names
    return columns, rows.index.to_numpy() / 7 + 0.01


def test_no_row_lands_on_another_district():
    wrong, whole = [], 0
    for seed in range(SEEDS):
        random = np.random.default_rng(seed)
        truth = districts(random)
        (ours, marks), (theirs, values) = (disguised(truth, random, side) for side in (False, True))
        try:
            data = load(region(**ours, mark=marks), csv(**theirs, value=values))
        except InputError as error:
            assert "`table_key`" in str(error), seed
            continue
        if (data.frame["value"] - data.frame["mark"]).abs().max() > 1e-9:
            wrong.append(seed)
        assert len(data.frame) == len(data.districts) or "no usable row" in cautions(data), seed
        whole += len(data.frame) == len(set(marks) & set(values))
    assert wrong == []
    assert whole > SEEDS / 2  # asking every time would also never be wrong
