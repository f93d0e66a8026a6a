"""The kind of response, its logarithm and the provinces, on the Model page."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import synthetic

pytestmark = [pytest.mark.browser, pytest.mark.walk]


def test_from_a_price_to_its_logarithm_and_from_cases_to_a_count(visitor, tmp_path):
    table, random = synthetic(80, seed=0, slope=0, noise=0.3), np.random.default_rng(0)
    people = np.exp(random.normal(10, 0.8, len(table))).round()
    table = table.assign(
        paid=(20_000 * np.exp(0.6 * table.pop("outcome"))).round(),
        population=people,
        ill=random.poisson(people / 500),
        zone=np.where(table["east"] < 0.5, "West", "East"),
    )
    table = table.rename(columns={"east": "longitude", "north": "latitude"})
    table.to_csv(tmp_path / "towns.csv", index=False)
    visitor.upload(tmp_path / "towns.csv")

    def shows(label, value):
        expect(visitor.widget(label).locator("input")).to_have_value(value)

    visitor.go("Model")
    visitor.choose("Response", "ill")
    shows("The response is", "A count")
    shows("Exposure", "population")
    visitor.sees("looks like a count")
    visitor.choose("The response is", "A measurement")
    visitor.choose("Response", "paid")
    shows("The response is", "A measurement")
    visitor.choose("Response", "ill")
    shows("The response is", "A measurement")

    visitor.fit("paid", ["a", "b"])
    visitor.sees("its logarithm fits clearly better")
    visitor.press("Fit the logarithm")
    visitor.finish()
    visitor.sees("log_paid in 80 rows")
    shows("Response", "log_paid")
    expect(visitor.page.get_by_role("button", name="Fit the logarithm")).to_have_count(0)

    visitor.unfold("More settings")
    shows("Provinces", "Automatic: 2 from zone")
    visitor.choose("Provinces", "None")
    visitor.go("Data")
    visitor.go("Model")
    visitor.unfold("More settings")
    shows("Provinces", "None")
