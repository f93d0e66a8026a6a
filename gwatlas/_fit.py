"""The public `Fit`: the engine's, with the tables, charts and maps that lie above it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from engine.base.labels import plain
from engine.base.messages import Message
from engine.core.records import Exhibit
from engine.fitting import fit as fitting
from engine.present import exhibits
from engine.present.charts.panels import as_one
from engine.present.maps.classes import Style
from engine.present.maps.named import named_layer
from engine.present.maps.web import notebook_map


class _ByName(Mapping[str, Any]):
    """The tables or charts that apply to a fit. Each is computed when first asked for."""

    def __init__(self, fit: "Fit", known: list[Exhibit], copy: Callable[[Any], Any]) -> None:
        self._fit, self._known, self._copy = fit, {one.id: one for one in known}, copy

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(
                Message(
                    "This model has no `{name}`. It has {all:names 99}.", name=name, all=[*self]
                )
            )
        return self._copy(exhibits.built(self._fit, self._known[name]))

    def __contains__(self, name: object) -> bool:
        return name in self._known and exhibits.applies(self._fit, self._known[str(name)])

    def __iter__(self) -> Iterator[str]:
        return filter(self.__contains__, self._known)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<{', '.join(self)}>"


class Fit(fitting.Fit):
    """A fitted model, as `fit` returns it. It can be pickled. Members not listed here are internal.

    Attributes
    ----------
    notices : list of str
        What the fit assumed or left out.

    Examples
    --------
    >>> import gwatlas
    >>> data = gwatlas.example("georgia")
    >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
    >>> fit.summary["n"]
    159
    """

    __module__ = "gwatlas"  # where `help` and `pickle` look for it

    @property
    def tables(self) -> Mapping[str, Any]:
        """Every table of the model as a DataFrame, by name. Each is computed when first asked for.

        Examples
        --------
        >>> import gwatlas
        >>> data = gwatlas.example("georgia")
        >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
        >>> fit.tables["vif"].index.tolist()
        ['PctFB', 'PctRural']
        """
        known = [*exhibits.TABLES, *self.family.exhibits]
        return _ByName(self, known, plain)

    @property
    def charts(self) -> Mapping[str, Any]:
        """Every chart of the model as a Plotly figure, by name.

        Examples
        --------
        >>> import gwatlas
        >>> data = gwatlas.example("georgia")
        >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
        >>> fit.charts["finding_intervals"].write_html("effects.html")
        """
        return _ByName(self, exhibits.CHARTS, as_one)

    def map(
        self, subject: str | None = None, *, kind: str | None = None, period: object = None
    ) -> Any:
        """Draw one of the model's maps.

        Parameters
        ----------
        subject : str, optional
            The term, response, column or district to map. The first, unless given.
        kind : str, optional
            Such as "effect", "significance" or "local_r2". A wrong one lists them all.
        period : optional
            The period of a panel. The latest, unless given.

        Returns
        -------
        folium.Map
            A map that shows itself in a notebook, and needs no internet.

        Examples
        --------
        >>> import gwatlas
        >>> data = gwatlas.example("georgia")
        >>> fit = gwatlas.fit(data, response="PctBach", predictors=["PctFB", "PctRural"])
        >>> fit.map("PctFB", kind="significance").save("significance.html")
        """
        return notebook_map(self.data, named_layer(self, kind, subject, Style(), period))
