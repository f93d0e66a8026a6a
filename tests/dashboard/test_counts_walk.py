"""Counts in the dashboard, from a proposed family to the report."""

import pytest

pytestmark = [pytest.mark.browser, pytest.mark.walk]


def test_from_overdispersed_deaths_to_rate_ratios(visitor, tmp_path):
    visitor.press("Tokyo")
    visitor.fit()
    visitor.sees("the counts are overdispersed")
    visitor.press("Fit the negative binomial")
    visitor.finish()
    visitor.sees("Negative binomial GWR, adaptive bisquare")
    assert len(visitor.table("Significantly above 1")) == 4
    visitor.go("Maps")
    visitor.map_shows("Rate ratio: professional_share")
    visitor.choose("Map", "Fitted rate")
    visitor.map_shows("Fitted rate")
    visitor.tab("Districts")
    visitor.go("Compare")
    visitor.finish()
    visitor.sees("the counts are overdispersed")
    for page in ("Estimate", "Explore"):
        visitor.go(page)
        visitor.finish()

    visitor.go("Model")
    visitor.choose("The response is", "A measurement")
    visitor.choose("The response is", "A count")
    visitor.press("Find the best model")
    visitor.finish()
    visitor.sees("Global negative binomial is recommended")
    assert "Rate ratio" in visitor.table("Coefficient")
