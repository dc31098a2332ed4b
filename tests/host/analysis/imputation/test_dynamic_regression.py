import numpy as np
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel

from vagus.analysis.imputation.dynamic_regression import DynamicRegression
from vagus.analysis.spline import spline


class Reference(MLEModel):
    def __init__(self, y, design):
        width = design.shape[1]
        super().__init__(y, k_states=width, initialization="diffuse")
        self["design"] = design.T[None].copy()
        self["transition"] = self["selection"] = np.eye(width)

    def update(self, params, **options):
        variances = super().update(params, **options)
        self["obs_cov", 0, 0] = variances[0]
        self["state_cov"] = np.diag(variances[1:])

    def transform_params(self, unconstrained):
        return unconstrained**2

    def untransform_params(self, constrained):
        return constrained**0.5


def walks(width, steps=613):
    """With an earlier gap, and one at the end to forecast."""
    random = np.random.default_rng(width)
    design = np.c_[np.ones(steps), random.normal(size=(steps, width - 1))]
    states = 20 + np.cumsum(random.normal(size=(steps, width)) * [2, 1, 0, 0.5][:width], axis=0)
    y = (design * states).sum(axis=1) + random.normal(0, 3, steps)
    y[200:280] = y[-60:] = np.nan
    return y, design


def smooth():
    """As a tachogram is: the likeliest noise is none."""
    random = np.random.default_rng(0)
    t, beats = np.arange(1000) / 8, np.arange(0, 126, 0.9)
    y = spline(beats, 40 * np.sin(1.5 * beats + 0.5) + random.normal(0, 15, len(beats)), t)
    return y, np.c_[np.ones(1000), np.sin(1.5 * t), random.normal(size=63).repeat(16)[:1000]]


@pytest.mark.parametrize("width", [1, 2, 4])
@pytest.mark.parametrize("variances", [(9, 4, 1, 0.01, 0.3), (1e-6, 30, 1e-5, 2, 5)])
def test_the_likelihood_states_and_forecast_are_those_of_statsmodels(width, variances):
    y, design = walks(width)
    variances = np.array(variances[: width + 1])
    ours, theirs = DynamicRegression(y, design).solve(variances), Reference(y, design).smooth(variances)
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=1e-3)
    assert ours.states == pytest.approx(theirs.smoothed_state.T, abs=1e-3)
    assert design[-60:] @ ours.states[-1] == pytest.approx(theirs.forecasts[0, -60:], abs=1e-3)


@pytest.mark.parametrize("data", [walks(1), walks(2), walks(4), smooth()])
def test_the_optimum_is_that_of_statsmodels(data):
    ours = DynamicRegression(*data).fit()
    theirs = Reference(*data).fit(np.ones(len(ours.variances)), maxiter=300, disp=False, cov_type="none")
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=0.02)
    assert ours.variances == pytest.approx(theirs.params, rel=0.05, abs=0.02)


def test_a_flat_series_and_a_repeated_column_still_give_a_forecast():
    design = np.c_[np.ones(300), np.sin(np.arange(300)), np.sin(np.arange(300))]
    states = DynamicRegression(np.full(300, 7.0), design).fit().states
    assert design @ states[-1] == pytest.approx(7, abs=0.01)
