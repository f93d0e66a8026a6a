"""The checks that all least-squares families share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from engine.base.messages import Message
from engine.base.work import once, stage
from engine.core.design import Design, spec_by_term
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
        spec = spec_by_term(self.spec, whole).for_share(share)
        spec = replace(spec, robust=False, selection="none", **changes)
        return self.refit(design, spec), spec

    @once
    def tested(self) -> tuple[LeastSquares, Spec]:
        """The estimate and settings to test.

        Tests assume fixed weights, so a robust fit is refitted to the rows that it retains.
        """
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
        """The global model to beat, which is OLS on the same rows and terms."""
        return self.ols

    @once
    def unweighted(self) -> Diagnostics | None:
        """For a robust fit, the diagnostics of the same model with every row at full weight."""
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
        """Return the title and the interpretations of the F test with this id."""
        return f_reading(test)

    @once
    def calibration(self) -> Bootstrap:
        """The parametric bootstrap of the tested model, which serves as a significance rule."""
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
        """Return every held-out error by its label, with that of single rows in a panel."""
        by_label = super().validations()
        if self.candidates.is_panel:
            name = Message("This model, with only single rows held out")
            by_label[name] = self.estimate, self.held_out_rows
        return by_label

    def lazy_summary(self) -> dict[str, Callable[[], Any]]:
        """Return what computes each slow summary entry, with the single-row R² in a panel."""
        entries = super().lazy_summary()
        if self.candidates.is_panel:
            entries["held_out_rows_r2"] = lambda: self.held_out_rows.r2
        return entries

    def family_reasons(self) -> list[Message]:
        """Report the error on unseen data, beside that of the global model."""
        held_out, baseline = self.held_out, self.global_held_out
        if self.spec.robust:
            of_model = Message(
                "Its mean absolute error on held-out rows is {e:.3g}.",
                e=held_out.mean_absolute_error,
            )
            of_baseline = Message("The global model's is {e:.3g}.", e=baseline.mean_absolute_error)
        else:
            scores = {"r2": self.estimate.r2, "held": held_out.r2}
            of_model = Message("R² is {r2:.2f}, and {held:.2f} on held-out rows.", **scores)
            if held_out.by_district:
                of_model = Message(
                    "R² is {r2:.2f}, and {held:.2f} on held-out districts.", **scores
                )
            of_baseline = Message("There the global model has {r2:.2f}.", r2=baseline.r2)
        reasons = [of_model] if self.is_simplest else [of_model, of_baseline]
        if held_out.by_district and not self.spec.robust:
            easier = Message(
                "On held-out rows this model has {r2:.2f}, an easier test, as their districts' "
                "other periods stay in.",
                r2=self.held_out_rows.r2,
            )
            reasons.append(easier)
        return reasons
