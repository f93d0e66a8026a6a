"""What only a browser can show: the order of its messages, and the words of the upload box."""

import pytest

from tests.support import synthetic

pytestmark = pytest.mark.browser


def test_the_upload_box_states_the_true_limits(visitor):
    box = visitor.page.get_by_test_id("stFileUploaderDropzoneInstructions")
    assert "2GB" not in box.inner_text()
    words = box.evaluate("box => getComputedStyle(box, '::after').content")
    assert "200 MB per file" in words and "2,000 MB" in words


@pytest.mark.walk
def test_a_title_typed_just_before_the_click_is_in_the_picture(visitor, tmp_path):
    table = synthetic(20, seed=1).rename(columns={"east": "lon", "north": "lat"})
    table.to_csv(tmp_path / "points.csv", index=False)
    visitor.upload(tmp_path / "points.csv")
    visitor.fit("outcome", ["a"])

    visitor.go("Export")
    visitor.finish()
    visitor.tab("Print maps")
    visitor.unfold("Title and caption")
    visitor.widget("Title").locator("input").fill("Typed in haste")
    assert "Typed in haste" in visitor.download("Picture (SVG)", tmp_path).read_text("utf-8")

    visitor.go("Maps")
    visitor.finish()
    visitor.page.get_by_role("button", name="Title and caption").click()
    visitor.widget("Title").locator("input").fill("Typed again")
    at_once = visitor.download("This map (PNG)", tmp_path).read_bytes()
    visitor.map_shows("Typed again")
    visitor.settle()
    assert at_once == visitor.download("This map (PNG)", tmp_path).read_bytes()
