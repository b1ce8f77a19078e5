"""The fitted Cox model."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from lifestats.data.design import Design
from lifestats.data.groups import Groups
from lifestats.data.sample import Sample
from lifestats.display.report import Report
from lifestats.errors import InputError
from lifestats.inference.results import Test
from lifestats.regression.base import RegressionFit
from lifestats.regression.cox import comparisons
from lifestats.regression.cox.model import CoxModel
from lifestats.regression.cox.partial import PartialLikelihood


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CoxFit(CoxModel, RegressionFit):
    """A Cox model with constant effects. Its `likelihood` has the rows of its `sample`."""

    @classmethod
    def of(
        cls, sample: Sample, design: Design, strata: Groups | None, ties: str, **options: Any
    ) -> Self:
        """Fit a validated sample. The options are `firth`, `robust` and `start`."""
        likelihood = PartialLikelihood.of_design(sample, design, strata, ties)
        return cls.maximising(
            likelihood, design.names, sample, design=design, strata=strata, **options
        )

    def test_strata_interaction(self) -> Test:
        """Test that the coefficients are the same in every stratum."""
        return comparisons.strata_interaction_test(self)

    @cached_property
    def _profile_ratios(self) -> pd.DataFrame:
        p_values = [self.test({name: 0}).p_value for name in self.names]
        return self.ratios("profile").assign(p_value=p_values)

    def reported_ratios(self) -> pd.DataFrame:
        # Where Firth's penalty is needed, the likelihood is too lopsided for Wald's methods.
        return self._profile_ratios.copy() if self.firth and not self.is_robust else self.ratios()

    def estimates(self) -> Report:
        return Report(self.ratio_table(), self.findings())

    def interpretation(self) -> Report:
        return RegressionFit.interpretation(self)


class _NotOffered(InputError, AttributeError):
    """Also an `AttributeError`, so that ``hasattr`` still works."""


class Extension:
    """A wider model, which says why when it is asked for what only a `CoxFit` has."""

    _extension: ClassVar[str]
    _instead: ClassVar[str]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if hasattr(CoxFit, name) and not hasattr(type(self), name):
                raise _NotOffered(f"A model with {self._extension} has no {name}. {self._instead}")
            return object.__getattribute__(self, name)
