"""The checks that every kind of Cox fit offers as methods. Each loads when it is first used."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lifestats.prediction.harrell import Concordance
    from lifestats.regression.diagnostics.proportional import TrendTest
    from lifestats.regression.diagnostics.residual_sets import Residuals


class Checkable:
    """A fit that a check does not suit is refused by the check itself, with a remedy."""

    def residuals(self, kind: str = "martingale", **options: Any) -> "Residuals":
        """Residuals in the input's order. See `lifestats.residuals` for the kinds and options."""
        from lifestats.regression.diagnostics.residual_sets import residuals

        return residuals(self, kind, **options)

    def plot_diagnostics(self) -> Any:
        """The usual panel of diagnostic plots, as an array of Axes."""
        from lifestats.regression.diagnostics.panel import plot_diagnostics

        return plot_diagnostics(self)

    def ph_test(self, transform: Any = "km") -> "TrendTest":
        """The score test of proportional hazards. See `lifestats.ph_test`."""
        from lifestats.regression.diagnostics.proportional import ph_test

        return ph_test(self, transform)

    @cached_property
    def concordance(self) -> "Concordance":
        """Harrell's C for the risk score, among pairs within the same stratum."""
        from lifestats.regression.diagnostics.discrimination import concordance

        return concordance(self)
