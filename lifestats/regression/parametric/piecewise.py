"""Piecewise-exponential regression: a constant baseline rate in each band of time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lifestats.data.coding import strata_of
from lifestats.data.design import Design
from lifestats.data.episodes import episodes_of, read_cuts, read_scales
from lifestats.data.groups import Groups
from lifestats.data.options import checks_types
from lifestats.data.responses import Surv
from lifestats.data.sample import Sample, load_sample
from lifestats.data.validation import Floats
from lifestats.display.numbers import counted
from lifestats.display.report import Heading, Report, Table
from lifestats.errors import InputError
from lifestats.inference.likelihood import MOST_PARAMETERS
from lifestats.lifetimes import observations
from lifestats.lifetimes.model import Lifetime
from lifestats.regression.centring import CentredFit, robust_covariance
from lifestats.regression.parametric import models, theory
from lifestats.regression.parametric.baseline import Baseline
from lifestats.regression.parametric.fitted import ParametricFit
from lifestats.regression.parametric.predictions import Predictions
from lifestats.symbolic.notation import REAL


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PiecewiseFit(ParametricFit):
    """`bands` has each band's events, time at risk, and baseline rate with its limits."""

    cuts: tuple[float, ...]
    totals: pd.DataFrame = field(repr=False)
    strata: Groups | None = field(repr=False)
    scales: tuple[str, ...] = ()

    @property
    def bands(self) -> pd.DataFrame:
        names = self.names[len(self.design.names) :]
        limits = self.conf_int("log", parameters=names).to_numpy()
        rates = self.params[names].to_numpy()
        return self.totals.assign(rate=rates, lower=limits[:, 0], upper=limits[:, 1])

    def predict(self, rows: Any, *, level: float = 0.95) -> Predictions:
        """A survival curve for each new row. The last band's rate is taken to continue."""
        count = len(self.cuts) + 1
        if self.scales or len(self.totals) != count * (len(self.strata) if self.strata else 1):
            raise InputError(
                "A survival curve needs one time scale, and a rate for every band in every "
                "stratum. Refit without scales=, and with cuts that everyone's follow-up reaches."
            )
        if count > MOST_PARAMETERS:
            raise InputError(
                f"A survival curve can be derived for up to {MOST_PARAMETERS} bands, and there are "
                f"{count}. Refit with fewer cuts, or use the Cox model."
            )
        model = Lifetime.named("piecewise-constant", cuts=self.cuts) if self.cuts else self.model
        whole = replace(self.baseline, model=model)
        places = count * strata_of(rows, self.sample, self.strata)[:, None] + np.arange(count)
        return self._predictions(rows, whole, places, level)

    def _ratios_of(self, kind: str, level: float) -> pd.DataFrame:
        if kind == theory.ACCELERATED:
            raise InputError("Rates that change in steps have no time ratios. Use ratios().")
        return self.ratios(level=level)

    def estimates(self) -> Report:
        return Report(self.ratio_table(), Table.of(self.bands, index="band"), self._goodness())

    def explain(self) -> Report:
        return Report(
            Heading(self.name),
            self._tally(),
            "Follow-up is split into an episode for each band that a subject passes through.",
            theory.poisson_equivalence().working(),
            CentredFit.explain(self),
        )


@checks_types
def piecewise_exponential(
    formula: Any,
    data: Any = None,
    cuts: Any = None,
    *,
    scales: Mapping[str, Any] | None = None,
    weights: Any = None,
    robust: bool = False,
) -> PiecewiseFit:
    """Proportional hazards with a baseline that is constant between `cuts`.

    ``scales={"age": [60, 70]}`` adds a second clock, as in `split_episodes`; its bands multiply the
    rate as the factor ``age_band``. An event exactly at a cut is in the earlier band. The estimates
    are those of Poisson regression on the episodes.
    """
    scales, model = read_scales(cuts, scales), Lifetime.named("exponential")
    extras = {name: name for name in scales}
    sample = load_sample(formula, data, weights=weights, specials=models.SPECIALS, extras=extras)
    observations.divide(model, sample)
    edges = np.zeros(0) if cuts is None else read_cuts(cuts)
    inner = edges[(edges > 0) & (edges < sample.response.time.max())]
    split, bands, source = _split(sample, inner, scales)
    strata = sample.special_groups("strata")
    columns = [pd.Series(bands, name="band")]
    if strata is not None:
        labels = pd.Categorical.from_codes(strata.codes[source], [str(a) for a in strata.labels])
        columns.insert(0, pd.Series(labels, name=", ".join(strata.variables)))
    cells = Groups.of(columns, split.rows)
    design, baseline = (
        Design.of(split, strata=cells),
        Baseline.of(model, theory.PROPORTIONAL, cells),
    )
    centred, notes = models.maximum(split, design, baseline, observations.divide(model, split))
    clusters = split.special_groups("cluster")
    if clusters is None and robust:
        clusters = Groups(("subject",), source, tuple(range(len(sample))))
    centred, remarks = robust_covariance(centred, split, robust, clusters)
    if inner.size < np.count_nonzero(edges > 0):
        notes += ("Cuts at or beyond the end of follow-up divide nothing, and were left out.",)
    return PiecewiseFit.from_centred(
        centred,
        [*design.names, *baseline.names(design)],
        [REAL] * len(design.names) + baseline.domains,
        name="Piecewise-exponential regression",
        is_robust=bool(remarks),
        notes=(*sample.notes, f"Split into {counted(len(split), 'episode')}.", *notes, *remarks),
        observations=len(sample) if sample.weights is None else float(sample.weights.sum()),
        sample=split,
        design=design,
        baseline=baseline,
        cuts=tuple(inner.tolist()),
        totals=_totals(split, cells),
        strata=strata,
        scales=tuple(scales),
    )


def _split(sample: Sample, cuts: Floats, scales: Mapping[str, Any]) -> tuple[Sample, Any, Any]:
    """The episodes as a sample, with the band and the source row of each."""
    if (entry := sample.response.entry) is not None:
        remedy = "The first band starts at time 0, so move the origin."
        sample.rows.refuse(entry < 0, "the entry time {} is negative", remedy, entry)
    episodes, bands = episodes_of(sample, cuts, scales)
    split, own = sample.take(episodes.source), bands.pop("band")
    response = Surv(episodes.start, episodes.stop, episodes.event, _rows=split.rows)
    split = replace(split, response=response, frame=split.frame.assign(**bands))
    if bands and split.formula is not None:
        terms = (*split.formula.terms, *(f"`{name}`" for name in bands))
        split = replace(split, formula=replace(split.formula, terms=terms))
    return split, own, episodes.source


def _totals(split: Sample, cells: Groups) -> pd.DataFrame:
    response, weights = split.response, 1.0 if split.weights is None else split.weights
    columns = {"events": response.event, "time_at_risk": response.time - response.entry}
    labels = [", ".join(each) if isinstance(each, tuple) else each for each in cells.labels]
    return pd.DataFrame(
        {name: np.bincount(cells.codes, each * weights) for name, each in columns.items()},
        pd.Index(labels, name="band"),
    )
