"""Formulas: their arithmetic against pandas, their refusals, and areas, lags and neighbours."""

import random

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from engine.base.messages import InputError
from engine.data.load import load
from engine.data.prepare.evaluation import evaluate
from engine.data.prepare.formula import FUNCTIONS, with_names, written
from engine.data.prepare.new_places import columns_beside
from tests.data.maps import CODES, cautions, region, squares

TABLE = pd.DataFrame(
    {
        "kode": CODES,
        "cases": [1, 2, 0, 4, np.nan, 6],
        "all people": [10, 20, 30, 0, 50, 60],
        "kind": ["town", "rural", "town", None, "rural", "rural"],
    }
)
RATE = {"rate": "1000 * cases / `all people`"}


def loaded(formulas, table=TABLE, **keywords):
    return load(region(), table, compute=formulas, **keywords)


def values(formula, table=TABLE, **keywords):
    return loaded({"new": formula}, table, **keywords).frame["new"].to_numpy()


def panel():
    table = pd.DataFrame({"kode": CODES}).merge(pd.DataFrame({"year": [2020, 2021, 2022]}), "cross")
    return table.assign(v=np.arange(18.0) ** 2).drop(index=4).sample(frac=1, random_state=0)


def random_formula(draw, frame, depth):
    """Return a formula and its value by pandas, blank wherever a part of it is not finite."""
    if depth == 0 or draw.random() < 0.15:
        if draw.random() < 0.3:
            number = draw.choice([0, 1, 2, 0.5, 1000, 1e-3])
            return str(number), pd.Series(float(number), frame.index)
        name = draw.choice(list(frame))
        return written(name), frame[name]
    (a, x), (b, y), (c, z) = (random_formula(draw, frame, depth - 1) for _ in range(3))
    both = x.notna() & y.notna()
    choices = {
        **{f"({a} {sign} {b})": f"x {sign} y" for sign in "+-*/"},
        **{f"({a} {sign} {b})": f"x {sign} y" for sign in ("<", "<=", ">", ">=", "==", "!=")},
    }
    with np.errstate(all="ignore"):
        if draw.random() < 0.5:
            formula = draw.choice(list(choices))
            value = pd.eval(choices[formula], engine="python").astype(float).where(both)
        else:
            formula, value = draw.choice(
                [
                    *(
                        (f"{f}({a})", x.transform(f))
                        for f in ("log", "log10", "sqrt", "exp", "abs")
                    ),
                    (f"min({a}, {b})", pd.concat([x, y], axis=1).min(axis=1, skipna=False)),
                    (f"max({a}, {b})", pd.concat([x, y], axis=1).max(axis=1, skipna=False)),
                    (f"where({a}, {b}, {c})", y.where(x != 0, z).where(x.notna())),
                    (f"(-{a})", -x),
                    (f"({a} ^ 2)", x**2),
                ]
            )
    return formula, value.where(np.isfinite(value))


def test_random_formulas_agree_with_pandas():
    generator, draw = np.random.default_rng(0), random.Random(0)
    frame = pd.DataFrame(generator.normal(1, 3, (40, 3)).round(), columns=["a", "b c", "d`é"])
    frame = frame.mask(generator.random(frame.shape) < 0.1)
    filled = 0
    for _ in range(200):
        formula, expected = random_formula(draw, frame, 3)
        ours = evaluate(formula, frame, None)
        np.testing.assert_allclose(
            np.where(np.isinf(ours), np.nan, ours), expected, rtol=1e-12, err_msg=formula
        )
        filled += expected.count()
    assert filled > 200 * len(frame) / 2


def test_precedence_without_brackets_agrees_with_pandas():
    draw = random.Random(1)
    frame = pd.DataFrame(np.random.default_rng(1).uniform(1, 2, (5, 3)), columns=list("abc"))
    for _ in range(200):
        terms = [draw.choice(["a", "b", "c", "-a", "-b ** 2", "c ** -a ** b"]) for _ in range(5)]
        formula = terms[0] + "".join(f" {draw.choice('+-*/')} {term}" for term in terms[1:])
        expected = frame.eval(formula, engine="python")
        np.testing.assert_allclose(evaluate(formula, frame, None), expected, 1e-12, err_msg=formula)


def test_a_fuzz_of_the_parser_ends_in_results_and_refusals():
    draw, frame = random.Random(0), TABLE.set_index("kode")
    pieces = [f"{name}(" for name in FUNCTIONS if name not in ("lag", "neighbours")]
    pieces += [*"+-*/^<>=!,.`'\"[]{}@;\\\n\0é٣²", "**", "==", " and ", " or ", " not ", "1e999"]
    pieces += 6 * ["cases", "kind", "`all people`", "'town'", "2", "0", "(", ")", " ", "+", "=="]
    outcomes = {"result": 0, "refusal": 0}
    for _ in range(10_000):
        formula = "".join(draw.choices(pieces, k=draw.randint(0, 7)))
        try:
            result = evaluate(formula, frame, None)
        except InputError as error:
            outcomes["refusal"] += "▸" in str(error) or "text" in str(error)
        else:
            outcomes["result"] += result.shape == (6,) and result.dtype == float
    assert sum(outcomes.values()) == 10_000
    assert min(outcomes.values()) > 300


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("1000 * caes", r"character 8, marked ▸ in “1000 \* ▸caes”.*Did you mean `cases`"),
        ("cases.real", "character 6.*operator"),
        ("open('x')", "no function `open`"),
        ("9 ** 9 ** 9", "power between"),
        ("1e999", "too large"),
        ("all people / 2", "backticks"),
        ("0,5 * cases", "no comma"),
        ("max(cases, 0,5)", "takes 2 values"),
        ("log(cases", "closing bracket"),
        ("1 < cases < 3", "Join two comparisons"),
        ("kind + 1", "`kind` holds text"),
        ("'all people' * 2", "not in quotation marks"),
        ("(" * 40 + "1" + ")" * 40, "nested too deeply"),
        ("1+" * 1000 + "1", "longer than 2,000"),
        ("lag(cases)", "needs several periods"),
        ("", "number or a column"),
    ],
    ids=lambda text: text[:16],
)
def test_mistakes_are_pointed_at(formula, words):
    with pytest.raises(InputError, match=f"`new` cannot be computed.*{words}"):
        values(formula)


def test_the_longest_formula_runs_and_a_taken_name_is_refused():
    assert values("1+" * 999 + "1")[0] == 1000
    with pytest.raises(InputError, match="already have a column `cases`"):
        loaded({"cases": "1"})


def test_only_undefined_values_get_the_notice():
    data = loaded(RATE | {"safe": "where(cases > 0, log(cases), 0)", "twice": "2 * rate"})
    np.testing.assert_array_equal(data.frame["twice"], [200, 200, 0, np.nan, np.nan, 200])
    assert cautions(data).startswith("`rate` is left blank for Kabupaten Kotabaru, where")
    assert cautions(data).count("left blank") == 1


def test_text_is_compared_and_a_misspelling_is_noticed():
    np.testing.assert_array_equal(values("kind == 'town'"), [1, 0, 1, np.nan, 0, 0])
    assert "looks for `Town`" in cautions(loaded({"new": 'kind != "Town"'}))


def test_formulas_come_after_renaming_and_before_the_other_steps():
    steps = {"rename": {"cases": "n"}, "filter": {"cases": {"min": 4}}, "log": ["cases"]}
    frame = loaded({"cases": "2 * n"}, **steps).frame
    np.testing.assert_allclose(frame["log_cases"], np.log([4, 8, 12]))
    assert with_names("log(log) + `a b`", {"log": "x y", "a b": "c"}) == "log(`x y`) + c"


@pytest.mark.parametrize("crs", [4326, 3857, 32748])
def test_areas_are_true_in_any_system(crs):
    shapes = region(squares(size=0.1))
    true = [abs(Geod(ellps="WGS84").geometry_area_perimeter(s)[0]) / 1e6 for s in shapes.geometry]
    data = load(shapes.to_crs(crs), TABLE, compute={"area": "area_km2"})
    np.testing.assert_allclose(data.frame["area"], true, rtol=1e-5)


def test_areas_need_polygons_in_a_known_system():
    with pytest.raises(InputError, match="no coordinate system"):
        load(region(squares(size=5000), crs=None), TABLE, compute={"a": "area_km2"})
    with pytest.raises(InputError, match="Points have no area"):
        load(tables=TABLE.assign(lon=range(6), lat=0.5), compute={"a": "area_km2"})


def test_a_lag_is_of_the_previous_period_even_when_one_is_chosen():
    np.testing.assert_array_equal(values("lag(v)", panel())[:5], [np.nan, 0, 1, np.nan, np.nan])
    expected = [1, np.nan, 49, 100, 169, 256]
    np.testing.assert_array_equal(values("lag(v)", panel(), period=2022), expected)


def test_neighbours_are_those_with_a_value_in_the_same_period():
    np.testing.assert_array_equal(values("neighbours(cases)"), [2, 0.5, 3, 0, 5, np.nan])
    assert values("neighbours(v)", panel(), period=2022)[1] == (4 + 64) / 2
    # A district that is left out is nobody's neighbour.
    assert values("neighbours(cases)", exclude=["33.01"])[0] == 0


def test_the_neighbours_of_points_do_not_depend_on_the_order_of_the_rows():
    number = np.arange(25)
    grid = pd.DataFrame({"x": number % 5, "y": number // 5, "v": number**2})
    first, second = (
        load(tables=table, crs="planar", compute={"n": "neighbours(v)"}).frame.sort_values("v")
        for table in (grid, grid.sample(frac=1, random_state=0))
    )
    np.testing.assert_allclose(first["n"], second["n"])
    assert first["n"].iloc[12] == np.mean(np.array([6, 7, 8, 11, 13, 16, 17, 18]) ** 2)


def test_formulas_are_applied_to_new_places():
    known = loaded(RATE | {"dense": "rate / area_km2", "near": "neighbours(rate)"}, log=["rate"])
    doubled = load(region(), TABLE.assign(cases=2 * TABLE["cases"]))
    columns = ["rate", "dense", "near"]
    np.testing.assert_allclose(columns_beside(doubled, known)[columns], 2 * known.frame[columns])

    points = pd.DataFrame({"lon": [106.5, 107.5], "lat": -6.5, "cases": 3, "all people": 30})
    new = load(tables=points)
    assert columns_beside(new, known, ["log_rate"])["log_rate"].tolist() == [np.log(100)] * 2
    with pytest.raises(InputError, match=r"`dense` cannot be computed.*Points have no area"):
        columns_beside(new, known, ["dense"])
    with pytest.raises(InputError, match="needs every district"):
        columns_beside(new, known, ["near"])
    with pytest.raises(InputError, match="no column `cases`"):
        columns_beside(load(tables=points.drop(columns="cases")), known, ["log_rate"])
    given = load(tables=points.assign(near=7))
    assert columns_beside(given, known, ["near"])["near"].tolist() == [7, 7]
