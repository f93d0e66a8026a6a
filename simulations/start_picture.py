"""Draw the start page's picture from the Georgia example, in each language."""

from dataclasses import replace

from engine.base.assets import app_folder
from engine.base.language import SOURCE, languages, speaking
from engine.base.messages import Message
from engine.core.spec import Spec
from engine.examples import EXAMPLES
from engine.fitting.fit import fit_model
from engine.present.maps.classes import Style
from engine.present.maps.kinds import draw
from engine.present.maps.printed import print_sheet

EFFECTS = {
    "PctFB": Message("Born abroad"),
    "PctPov": Message("Poverty"),
    "PctEld": Message("Elderly"),
}

if __name__ == "__main__":
    example = EXAMPLES["georgia"]
    data = example.sources().read().data
    assert data is not None
    fit = fit_model(data, Spec.of(**example.model))
    fit = fit.with_rule(fit.spec.alpha, fit.soundest_correction)  # as the dashboard shows it
    title = Message("What goes with university degrees, and where?")
    note = Message(
        "Points of the share of graduates, for one more point of each share. Georgia, 1990."
    )
    for code in languages():
        with speaking(code):
            layers = {
                name: replace(draw(fit, "veiled", term, Style(classes=5)), note=note)
                for term, name in EFFECTS.items()
            }
            picture = print_sheet(data, layers, title, dpi=180)
        name = "start.png" if code == SOURCE else f"start.{code}.png"
        (app_folder() / "assets" / name).write_bytes(picture)
