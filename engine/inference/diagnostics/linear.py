"""The checks that all least-squares families share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from engine.base.messages import Message
from engine.base.work import once, stage
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.core.records import Reading
from engine.core.spec import Spec
from engine.estimation.least_squares import LeastSquares, estimate_ols
from engine.estimation.robust import retained_rows
from engine.inference.diagnostics.base import Diagnostics
from engine.inference.diagnostics.validation import HeldOut, cross_validate
from engine.inference.testing.bootstrap import Bootstrap, bootstrap, bootstrap_limit
from engine.inference.testing.f_tests import f_reading, f_tests
from engine.inference.testing.moran import Moran, moran, residual_moran


@dataclass(eq=False)
class LinearDiagnostics(Diagnostics):
    """The checks of a linear smoother."""

    estimate: LeastSquares

    def least_squares(self, design: Design, **changes: Any) -> tuple[LeastSquares, Spec]:
        """Fit the model to some rows with exactly their terms, and return it with its settings."""
        whole = self.estimate.design
        share = len(design) / len(whole)
        if whole.periods:  # there a bandwidth counts districts, which keep their other periods
            share = len(design.places.sites) / len(whole.places.sites)
        spec = self.spec.for_share(share)
        spec = replace(spec, robust=False, selection="none", **changes)
        return self.refit(design, spec), spec

    @once
    def tested(self) -> tuple[LeastSquares, Spec]:
        """Tests assume fixed weights, so a robust fit is tested on the rows that it retains."""
        if self.spec.robust:
            return self.least_squares(self.working_designs()[0])
        return self.estimate, replace(self.spec, selection="none")

    def working_designs(self) -> list[Design]:
        """Return the rows that are not set aside as outliers."""
        return [retained_rows(self.estimate.design)]

    @once
    def ols(self) -> LeastSquares:
        """The global least-squares regression on the same rows and terms."""
        return estimate_ols(replace(self.estimate.design, row_weights=None))

    @property
    def baseline(self) -> LeastSquares:
        """That same regression."""
        return self.ols

    @once
    def unweighted(self) -> Diagnostics | None:
        """Those of the same model as a robust one, fitted to every row at full weight."""
        if not self.spec.robust:
            return None
        estimate, spec = self.least_squares(self.ols.design)
        return replace(self, estimate=estimate, spec=spec)

    @once
    def tests(self) -> pd.DataFrame:
        """The F tests."""
        with stage(Message("Computing the F tests"), 0.0, 1.0):
            return f_tests(self.tested[0])

    def reading(self, test: str) -> Reading:
        """Return the words for one of the F tests."""
        return f_reading(test)

    @once
    def calibration(self) -> Bootstrap:
        """The bootstrap of this very model."""
        return bootstrap(*self.tested)

    @once
    def bootstrap(self) -> Bootstrap | None:
        """The bootstrap of the fit under independent errors, unless it is global or too large."""
        is_possible = not (self.estimate.is_global or bootstrap_limit(self.estimate))
        return self.calibration if is_possible else None

    @once
    def residual_moran(self) -> Moran:
        """Moran's I of the residuals, with exact moments for those of plain OLS."""
        if self.estimate.is_global and not self.spec.robust:
            return residual_moran(self.estimate.residuals, self.estimate.design.x, self.neighbours)
        return moran(self.estimate.residuals, self.neighbours)

    @once
    def held_out_rows(self) -> HeldOut:
        """The predictions for single rows, whose districts' other periods stay in a panel."""
        if not self.candidates.is_panel:
            return self.held_out
        return cross_validate(
            self.candidates, self.spec, self.estimate, self.refit, by_district=False
        )

    def validations(self) -> dict[str, tuple[Estimate, HeldOut]]:
        """Add that of single rows, in a panel."""
        found = super().validations()
        if self.candidates.is_panel:
            name = Message("This model, with only single rows held out")
            found[name] = self.estimate, self.held_out_rows
        return found

    def lazy_summary(self) -> dict[str, Callable[[], Any]]:
        """Add the R² of single held-out rows, in a panel."""
        entries = super().lazy_summary()
        if self.candidates.is_panel:
            entries["held_out_rows_r2"] = lambda: self.held_out_rows.r2
        return entries

    def own_reasons(self) -> list[Message]:
        """Report the error on unseen data, beside that of the global model."""
        held, plain = self.held_out, self.global_held_out
        if self.spec.robust:
            own = Message("Its mean absolute error on held-out rows is {e:.3g}.", e=held.mean_error)
            rival = Message("The global model's is {e:.3g}.", e=plain.mean_error)
        else:
            scores = {"r2": self.estimate.r2, "held": held.r2}
            own = Message("R² is {r2:.2f}, and {held:.2f} on held-out rows.", **scores)
            if held.by_district:
                own = Message("R² is {r2:.2f}, and {held:.2f} on held-out districts.", **scores)
            rival = Message("There the global model has {r2:.2f}.", r2=plain.r2)
        reasons = [own] if self.is_plain else [own, rival]
        if held.by_district and not self.spec.robust:
            easier = Message(
                "On held-out rows this model has {r2:.2f}, an easier test, as their districts' "
                "other periods stay in.",
                r2=self.held_out_rows.r2,
            )
            reasons.append(easier)
        return reasons
