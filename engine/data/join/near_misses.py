"""Suggest rows for the districts that found none. A suggestion is never applied here."""

import numpy as np
import pandas as pd

from engine.data.join.names import BARE, parse_name

LEAST_SIMILARITY = 0.75
MOST_PAIRS = 4_000_000
COLUMNS = ["row", "district", "id", "similarity"]


def find_near_misses(keys: pd.Series, names: pd.Series, districts: pd.Series) -> pd.DataFrame:
    """Pair unmatched rows, known by `keys` and `names`, with unmatched districts, one to one."""
    rows = dict(sorted(zip(keys.tolist(), names.tolist(), strict=True)))  # so that ties fall alike
    # Codes that differ by a digit are simply other districts.
    rows = {key: name for key, name in rows.items() if sum(map(str.isalpha, name)) > len(name) / 2}
    if not rows or districts.empty:
        return pd.DataFrame(columns=COLUMNS)
    from rapidfuzz import fuzz, process

    districts = districts.sort_index().head(max(1, MOST_PAIRS // len(rows)))
    row_names = [parse_name(name) for name in rows.values()]
    district_names = [parse_name(name) for name in districts]
    bases = [name.base for name in row_names], [name.base for name in district_names]
    scores = process.cdist(*bases, scorer=fuzz.ratio) / 100
    # A shortened name, such as Selayar for Kepulauan Selayar.
    lengths = [np.array([len(base) for base in side]) for side in bases]
    contained = process.cdist(*bases, scorer=fuzz.partial_ratio, score_cutoff=100) > 0
    contained &= np.minimum.outer(*lengths) >= 5
    scores[contained] = np.maximum(scores[contained], LEAST_SIMILARITY)
    row_kinds = np.array([name.kind for name in row_names])[:, None]
    district_kinds = np.array([name.kind for name in district_names])[None, :]
    differ = row_kinds != district_kinds
    scores[differ] = np.minimum(scores[differ], 0.95)
    scores[differ & (row_kinds != BARE) & (district_kinds != BARE)] = 0

    # Between twins that fit a row equally well, a suggestion would be the toss of a coin.
    best = scores == scores.max(axis=1, keepdims=True)
    scores[(best.sum(axis=1) > 1) & (scores.max(axis=1) >= 0.95)] = 0

    written = list(rows)
    close = np.argwhere(scores >= LEAST_SIMILARITY)
    offers, rows_taken, districts_taken = [], set(), set()
    for row, district in close[np.argsort(-scores[tuple(close.T)], kind="stable")].tolist():
        if row not in rows_taken and district not in districts_taken:
            rows_taken.add(row)
            districts_taken.add(district)
            similarity = round(float(scores[row, district]), 2)
            name, identifier = districts.iloc[district], districts.index[district]
            offers.append((written[row], name, identifier, similarity))
    return pd.DataFrame(offers, columns=COLUMNS)
