"""Tell what kind of figure a response is, and which column it may be counted out of."""

import re

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.messages import InputError, Message, sentences
from engine.core.categories import holds_labels
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.data.tables.roles import words

CONTINUOUS, COUNT, BINARY = "continuous", "count", "binary"
AT_RISK = re.compile(
    r"(?<![a-z])(pop|pddk|pend|jiwa|totpop)(?![a-z])|populat|populasi|penduduk|inhabit"
    r"|expect|expos|at.?risk|births|kelahiran",
    re.IGNORECASE,
)
RATE_NAME = re.compile(
    r"dens|padat|pct|percent|persen|share|rate|laju|rasio|ratio|%", re.IGNORECASE
)
LOGARITHM_WORD = r"(ln|log)(2|10|1p|arithm|aritma|pop\w*|exp\w*|pend\w*)?"
MAX_COUNT_MEDIAN = 1e6  # whole numbers beyond this are money or output more often than cases
MIN_CORRELATION, MIN_CORRELATION_IF_NAMED = 0.8, 0.2  # of log exposure with log count
# Whole numbers with a large median are a count only by name or exposure; with a small one, always.
LARGE_MEDIAN, SMALL_MEDIAN = 1000, 20
MIN_DISPERSION = 0.7  # variance over mean, of a count with no zeros; a Poisson count has 1
# What the words of a column's name suggest, in English and Indonesian. The first to match decides.
NAME_HINTS = (
    (
        CONTINUOUS,  # rates and money
        r"rates?|ratio|rasio|per|pct|pc|percent\w*|persen\w*|share|proporsi|proportion|laju|tingkat"
        r"|index|indeks|scores?|skor|rank\w*|peringkat|density|kepadatan|mean|average|avg|median"
        r"|rata|rerata|prevalen\w+|incidence|\w*prices?|harga|costs?|biaya|\w*income|pendapatan"
        r"|wages?|salary|upah|gaji|rent|sewa|spend\w*|expenditure|pengeluaran|belanja|budget"
        r"|anggaran|revenue|sales|purchase|tax|pajak|gdp|pdrb|pdb|rp|rupiah|idr|usd|eur|gbp",
    ),
    (
        COUNT,  # events
        r"cases?|kasus|deaths?|kematian|meninggal|births?|kelahiran|events?|kejadian|crimes?"
        r"|kejahatan|accidents?|crash(es)?|kecelakaan|patients?|pasien|penderita|victims?|korban"
        r"|admissions?|visits?|kunjungan|incidents?|infections?|burglar(y|ies)|homicides?",
    ),
    (
        CONTINUOUS,  # populations and other sizes
        r"(tot)?pop|population|populasi|penduduk|pddk|inhabitants|residents|age|umur|usia|years?"
        r"|area|luas|distance|jarak|elevation|ketinggian|rainfall|hujan|temperature|suhu|nilai"
        r"|angka|km|kg|ha|tons?|tonnes?",
    ),
    (COUNT, r"counts?|cacah|number|num|jumlah|jml|banyaknya"),
)


def response_kind(values: Floats) -> str:
    """Return the kind of response that the values alone suggest: binary, count or continuous.

    Whole numbers are no count if they are huge, or if most are round, as prices are.
    """
    values = values[np.isfinite(values)]
    if values.size == 0 or _not_counts(values).any():
        return CONTINUOUS
    if values.max() <= 1:
        return BINARY
    positive = values[values > 0]
    is_round = len(np.unique(positive)) >= 10 and np.mean(positive % 10 == 0) > 0.6
    return CONTINUOUS if is_round or np.median(values) > MAX_COUNT_MEDIAN else COUNT


def _not_counts(values: Floats) -> Flags:
    return (values < 0) | (values != values.round())


def skewness(values: Floats) -> float:
    """Return the third standardised moment, or 0 if the values never vary."""
    spread = values.std()
    return float(np.mean(((values - values.mean()) / spread) ** 3)) if spread else 0.0


def kind_of_response(data: Dataset, spec: Spec) -> str:
    """Return the kind of response that the analyst stated, or else the likeliest one."""
    if spec.response_kind != "auto":
        return spec.response_kind
    return CONTINUOUS if spec.responses[1:] else likely_kind(data, spec.responses[0])


def likely_kind(data: Dataset, name: str) -> str:
    """Guess a column's kind. Whole numbers are judged by name, then by exposure, then by shape."""
    if name in data.frame and holds_labels(data.frame[name]):
        return BINARY
    values = data.numbers([name])[name].to_numpy()
    values = values[np.isfinite(values)]
    if (kind := response_kind(values)) != COUNT:
        return kind
    if "%" in name or _is_ranking(values):
        return CONTINUOUS
    for kind, pattern in NAME_HINTS:
        if any(re.fullmatch(pattern, word) for word in words(name)):
            return kind
    median, exposure = np.median(values), likely_exposure(data, name)
    if median > LARGE_MEDIAN:  # totals of money rise with the population too, but they exceed it
        is_part = exposure and AT_RISK.search(exposure) and data.frame[exposure].median() > median
        return COUNT if is_part else CONTINUOUS
    if values.min() > 0 and values.var() < MIN_DISPERSION * values.mean():
        return CONTINUOUS
    rises_from_few = values.min() < median / 5 and skewness(values) > 1
    return COUNT if exposure or median <= SMALL_MEDIAN or rises_from_few else CONTINUOUS


def _is_ranking(values: Floats) -> bool:
    """Say whether values run from 1 to about their number, with few ties."""
    distinct = len(np.unique(values))
    return bool(values.min() == 1 and distinct >= 0.9 * max(len(values), values.max()))


def check_stated_kind(data: Dataset, spec: Spec, rows: Flags) -> None:
    """Refuse a stated kind of response that the values in some rows contradict."""
    name = spec.responses[0]
    if spec.response_kind not in (COUNT, BINARY) or holds_labels(data.frame[name]):
        return
    values = data.numbers([name])[name].to_numpy()[rows]
    # A yes or no may be summed over a column of trials, and is then a count.
    has_size = any(value in data.variables for _, value in spec.family_settings)
    if spec.response_kind == BINARY and not has_size:
        wrong = (values != 0) & (values != 1)
        rule = Message("A yes or no is 0 or 1, unless its `trials` are named.")
    else:
        wrong = _not_counts(values)
        rule = Message("A count is a whole number from 0 up.")
    if wrong.any():
        violation = Message(
            "`{name}` is {value:g} for {district}. Correct the values, or change the kind of "
            "response (`response_kind`).",
            name=name,
            value=values[wrong][0],
            district=data.names[rows][wrong][0],
        )
        raise InputError(sentences(rule, violation))


def is_named_as_logarithm(name: str) -> bool:
    """Say whether a column is named like a logarithm: `log_people`, `ln(pop)` or `LogPop`."""
    return any(re.fullmatch(LOGARITHM_WORD, word) for word in words(name))


def likely_exposure(data: Dataset, response: str) -> str | None:
    """Return the column that looks most like the population at risk, if any does.

    It is positive, no smaller than the count as a rule, and rises with it.
    """
    if response not in data.variables:
        return None
    frame = data.numbers(data.variables)
    frame = frame[np.isfinite(frame[response])]
    counts, candidates = np.log(frame[response] + 0.5), {}
    for name in frame.columns.drop(response):
        sizes = frame[name]
        if not (sizes > 0).all() or not np.isfinite(sizes).all() or RATE_NAME.search(name):
            continue
        if is_named_as_logarithm(name):
            continue
        if sizes.nunique() < 2 or counts.nunique() < 2 or sizes.sum() < frame[response].sum() / 2:
            continue
        is_named, correlation = bool(AT_RISK.search(name)), counts.corr(np.log(sizes))
        if correlation > (MIN_CORRELATION_IF_NAMED if is_named else MIN_CORRELATION):
            candidates[name] = (is_named, correlation)
    return max(candidates, key=candidates.__getitem__, default=None)
