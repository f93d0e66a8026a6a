"""The tests and the verdict of the gamma family (Yasin and others, tables 11 to 13)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from engine.base.labels import rows_of
from engine.base.messages import Message
from engine.base.work import once, stage
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.core.records import Reading
from engine.core.spec import Spec
from engine.families.gamma.bootstrap import (
    MOST_ROWS,
    local_likelihood,
    rule_bootstrap,
    variation_bootstrap,
)
from engine.families.gamma.estimate import (
    GammaEstimate,
    estimate_with,
    start_globally,
    variant_of,
)
from engine.families.settings import as_global_variant
from engine.inference.diagnostics.base import Diagnostics
from engine.inference.diagnostics.validation import HeldOut, cross_validate
from engine.inference.testing.bootstrap import Bootstrap, calibrating
from engine.inference.testing.f_tests import Form, tests_table
from engine.spatial.kernels import SpaceTimeKernel

VARIANT_WORDS = {
    "global": Message("global"),
    "spatial": Message("spatial"),
    "temporal": Message("temporal"),
    "space_time": Message("space-time"),
}


@dataclass(eq=False)
class GammaDiagnostics(Diagnostics):
    """A gamma fit beside its simpler variants, which share its bandwidths."""

    estimate: GammaEstimate

    @once
    def baseline(self) -> GammaEstimate:
        """The global variant."""
        return estimate_with(local_likelihood(self.estimate), None)

    @once
    def variants(self) -> dict[str, GammaEstimate]:
        """The fitted variant and each simpler one, from the global model on."""
        kernel = self.estimate.kernel
        kernels: list[SpaceTimeKernel | None] = []
        if isinstance(kernel, SpaceTimeKernel):
            kernels.append(None)
            if variant_of(kernel) == "space_time":
                kernels += [replace(kernel, time_bandwidth=None), replace(kernel, bandwidth=None)]
        local = local_likelihood(self.estimate)
        simpler = {variant_of(k): estimate_with(local, k) for k in kernels}
        return simpler | {variant_of(kernel): self.estimate}

    @once
    def deviances(self) -> pd.DataFrame:
        """Each variant's deviance, fitted and held out, and its test against no predictor."""
        local = local_likelihood(self.estimate)
        intercept_only = start_globally(self.estimate.design.using([]), self.estimate.hold_shape)
        rows, is_panel = {}, self.estimate.design.is_panel
        for number, (name, variant) in enumerate(self.variants.items()):
            with stage(Message("Fitting the variants"), number / 4, (number + 1) / 4):
                kernel = variant.kernel if isinstance(variant.kernel, SpaceTimeKernel) else None
                null = estimate_with(intercept_only, kernel).deviance
                df = variant.parameters - (len(variant.design.responses) if kernel is None else 0)
                by_district = local.held_out_deviance(kernel, None, True) if is_panel else np.nan
                rows[name] = {
                    "log_likelihood": -variant.deviance / 2,
                    "deviance": variant.deviance,
                    "held_out": local.held_out_deviance(kernel),
                    "held_out_by_district": by_district,
                    "null_deviance": null,
                    "ratio": null - variant.deviance,
                    "df": df,
                    "p": float(chdtrc(df, max(0.0, null - variant.deviance))),
                }
        return rows_of(rows).dropna(axis=1, how="all")

    def _bootstrap(self, simpler: str, fuller: str) -> Bootstrap | None:
        """Return the bootstrap test of one variant against a fuller one, if it can be run."""
        kernel = self.variants[fuller].kernel
        if not isinstance(kernel, SpaceTimeKernel) or len(self.estimate.design) > MOST_ROWS:
            return None
        with stage(Message("Drawing from the simpler model"), 0.0, 1.0):
            return variation_bootstrap(self.variants[simpler], kernel, self.spec.seed)

    @once
    def bootstrap(self) -> Bootstrap | None:
        """The bootstrap of "does it vary?", unless the model is global or too large."""
        return self._bootstrap("global", variant_of(self.estimate.kernel))

    @once
    def calibration(self) -> Bootstrap:
        """The bootstrap that serves as a significance rule."""
        with calibrating(self.estimate.design, MOST_ROWS):
            return rule_bootstrap(self.variants["global"], self.estimate, self.spec.seed)

    @once
    def tests(self) -> pd.DataFrame:
        """The likelihood-ratio test, and each similarity F test with a bootstrap beside it."""
        with stage("", 0.0, 0.3):
            table, fitted = self.deviances, variant_of(self.estimate.kernel)
        ratio, df, p = table.loc[fitted, ["ratio", "df", "p"]]
        rows = {"G2": [ratio, df, np.nan, p]}
        forms = {
            name: Form(row["ratio"] / row["df"], row["df"])
            for name, row in table.iterrows()
            if self.estimate.design.predictors  # a selection may keep none
        }
        pairs = [("global", name) for name in list(table.index)[1:]]
        if fitted == "space_time":
            pairs.append(("spatial", fitted))
        for number, (simpler, fuller) in enumerate(pairs):
            if forms:
                rows[f"F:{simpler}-{fuller}"] = forms[simpler].over(forms[fuller])
            with stage("", 0.3 + 0.17 * number, 0.47 + 0.17 * number):
                is_main = (simpler, fuller) == ("global", fitted)
                bootstrap = self.bootstrap if is_main else self._bootstrap(simpler, fuller)
            if bootstrap is not None:
                statistic, p = bootstrap.table.iloc[0]
                rows[f"bootstrap:{simpler}-{fuller}"] = [statistic, np.nan, np.nan, p]
        return tests_table(rows)

    def reading(self, test: str) -> Reading:
        """Return the words for one of the tests."""
        if test == "G2":
            return Reading(
                Message("Likelihood ratio"),
                Message("The predictors matter."),
                Message("No clear effect."),
            )
        kind, simpler, fuller = test.replace(":", "-").split("-")
        pair = {"simpler": VARIANT_WORDS[simpler], "fuller": VARIANT_WORDS[fuller]}
        if kind == "F":
            title = Message("Similarity F: {simpler} against {fuller}", **pair)
            return Reading(
                title, *[Message("As published. It mostly reflects the degrees of freedom.")] * 2
            )
        title = Message("Bootstrap: {simpler} against {fuller}", **pair)
        return Reading(
            title, Message("The second fits better, if that holds."), Message("It could be chance.")
        )

    def working_designs(self) -> list[Design]:
        """Return the rows with the logarithm of each response, as the link is the logarithm."""
        design = self.estimate.design
        columns = zip(design.responses, np.log(design.y).reshape(len(design), -1).T, strict=True)
        return [replace(design, responses=(name,), y=y) for name, y in columns]

    def validate(self, spec: Spec, estimate: Estimate) -> HeldOut:
        """Repeat the selection in each fold, but not the slow search for the bandwidths."""
        refit = self.refit if estimate.is_global else self._refit_for_prediction
        return cross_validate(self.candidates, spec, estimate, refit, hold_bandwidths=True)

    def _refit_for_prediction(self, rows: Design, spec: Spec) -> Any:
        """Return the global fit with the kernel, which is all that predicting a new place needs."""
        kernel, bandwidth = self.estimate.kernel, spec.bandwidth
        assert isinstance(kernel, SpaceTimeKernel)
        if isinstance(bandwidth, tuple):
            pairs = zip(self.estimate.design.periods, dict(bandwidth).values(), strict=True)
            kernel = replace(kernel, bandwidth=tuple(pairs))
        elif kernel.bandwidth is not None and not isinstance(bandwidth, str):
            kernel = replace(kernel, bandwidth=bandwidth)
        start: Any = self.refit(rows, as_global_variant(spec))
        return replace(start, kernel=kernel, hold_shape=self.estimate.hold_shape)

    def family_reasons(self) -> list[Message]:
        """Report the share of the variation that is predicted, beside the global model's."""
        model_r2 = Message("On held-out districts its R² is {r2:.2f}.", r2=self.held_out.r2)
        global_r2 = Message("There the global model has {r2:.2f}.", r2=self.global_held_out.r2)
        return [model_r2] if self.is_simplest else [model_r2, global_r2]
