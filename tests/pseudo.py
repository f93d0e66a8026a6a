"""A made-up language in which all our words are accented, so that plain ones were not translated.

It borrows the code of French, whose numbers have no point: a point between digits was missed too.
"""

import html
import re
from string import ascii_letters

from babel.messages.pofile import write_po

from translations.catalogue import extracted, forms_of

CODE = "fr"
_ACCENTED = "áƀçðéƒĝĥíĵķĺɱñóþǫŕšţúṽŵẋýžÁƁÇÐÉƑĜĤÍĴĶĹṀÑÓÞǪŔŠŢÚṼŴẊÝŽ"
_LETTERS = str.maketrans(ascii_letters, _ACCENTED)
# Symbols and proper names, which are the same in every language.
SYMBOLS = """
    AIC AICc BIC RSS VIF DFFITS OLS GWR GTWR LASSO LM df exp log logit id Intercept
    Wald Shapiro Wilk Kolmogorov Smirnov da Silva Fotheringham Byrne Bonferroni Benjamini
    Hochberg Yekutieli GW Atlas EPSG UTC UTF utf PNG SVG PDF GeoPackage GeoJSON
"""


def accented(template):
    """Change all but the fields and the names in backticks."""
    pieces = re.split(r"({[^}]*}|`[^`]*`)", template)
    pieces[::2] = [re.sub(r"(?<=\d)\.(?=\d)", ",", p.translate(_LETTERS)) for p in pieces[::2]]
    return "".join(pieces)


def write_catalogue(folder):
    messages = extracted()
    messages.locale = CODE
    for message in filter(lambda message: message.id, messages):
        forms = [accented(form) for form in forms_of(message.id)]
        message.string = (*forms, forms[1])[: messages.num_plurals] if forms[1:] else forms[0]
    with (folder / f"{CODE}.po").open("wb") as file:
        write_po(file, messages)
    return folder


def words_of(*texts):
    return {word for text in texts for word in re.findall(r"[^\W\d_]{2,}", str(text))}


def missed(text, theirs=()):
    """Return the lines that hold English words or numbers. `theirs` are the user's own words."""
    known = {*SYMBOLS.split(), *theirs}
    return {
        line.strip()
        for line in re.sub(r"`[^`]*`", " ", text).splitlines()
        if any(word.isascii() for word in words_of(line) - known) or re.search(r"\d\.\d", line)
    }


def text_of(page):
    """Return what a reader sees of some HTML, without names in code and references."""
    page = re.sub(r'(?s)<(style|code)>.*?</\1>|<p class="reference">.*?</p>', " ", page)
    return html.unescape(re.sub("<[^>]*>", "\n", page))


def chart_words(figure):
    """Return every text of a Plotly figure that is drawn or shown on hovering."""

    def texts(part, key=""):
        if isinstance(part, dict):
            return [text for name, inner in part.items() for text in texts(inner, name)]
        if isinstance(part, list | tuple):
            return [text for inner in part for text in texts(inner, key)]
        return [str(part)] if key in ("text", "name", "ticktext", "hovertext") else []

    return text_of("\n".join(texts(figure.update_layout(template=None).to_plotly_json())))


def layer_words(layer, data):
    from engine.base.language import translated

    layer = layer.at(layer.periods[-1]) if layer.periods else layer
    labels = [label for label, _ in layer.on(data)[0]]
    heading = [translated(layer.title), translated(layer.note), layer.legend_title]
    return "\n".join([*heading, *labels, *layer.tips.dropna()])


def missed_in_fit(fit, slow=False):
    """Return what stays English in a fit's tables, charts, maps and sentences, by where it is."""
    from engine.base.language import speaking, translated
    from engine.base.messages import sentences
    from engine.present import exhibits
    from engine.present.maps.classes import Style
    from engine.present.maps.named import named_layer, subjects_by_kind
    from engine.present.prose.methods import methods_text
    from engine.present.text import table_html, verdict_html

    frame, texts = fit.data.frame, {}
    theirs = words_of(*frame, *fit.design.names, *fit.data.districts.index, *dict(fit.spec.groups))
    theirs |= words_of(*frame.select_dtypes(exclude="number").to_numpy().ravel())
    with speaking(CODE):
        said = sentences(fit.title, fit.family.title, *fit.notices, methods_text(fit)[0])
        texts["sentences"] = translated(said).replace(". ", "\n")
        texts["verdict"] = text_of(verdict_html(fit.diagnostics.verdict))
        for one in exhibits.all_exhibits(fit):
            if (slow or one.id not in exhibits.SLOW) and exhibits.applies(fit, one):
                found = exhibits.built(fit, one)
                shown = (
                    map(chart_words, found)
                    if isinstance(found, list)
                    else [text_of(table_html(found.head(50)))]
                )
                texts[one.id] = "\n".join([translated(one.title), translated(one.about), *shown])
        for kind in subjects_by_kind(fit):
            layer = named_layer(fit, kind, None, Style())
            texts[f"map of {kind}"] = layer_words(layer, fit.data)
    return {name: lines for name, text in texts.items() if (lines := missed(text, theirs))}
