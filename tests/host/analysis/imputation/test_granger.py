import numpy as np
import pytest
from scipy.stats import f as f_distribution
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import grangercausalitytests
from statsmodels.tsa.tsatools import lagmat

from vagus.analysis.imputation.granger import Causality, f_tail, granger


def series(seed, delay, strength):
    cause, effect = np.random.default_rng(seed).normal(size=(2, 1000))
    for step in range(delay, 1000):
        effect[step] += 0.7 * effect[step - 1] + strength * cause[step - delay]
    return effect, cause


@pytest.mark.parametrize(("delay", "strength"), [(1, 0), (1, 0.08), (3, 0.15), (7, 0.5), (12, 0.3)])
def test_the_lag_and_p_value_are_those_of_statsmodels(delay, strength):
    effect, cause = series(delay, delay, strength)
    past = np.c_[np.ones(984), lagmat(np.c_[effect, cause], 16, trim="both")]
    lag = 1 + int(np.argmin([OLS(effect[16:], past[:, : 1 + 2 * lag]).fit().aic for lag in range(1, 17)]))
    expected = grangercausalitytests(np.c_[effect, cause], [lag])[lag][0]["ssr_ftest"][1]
    found = granger(effect, cause, 16)
    assert found.lag == lag
    assert found.p_value == pytest.approx(expected, rel=1e-6, abs=0)


def test_missing_steps_are_left_out():
    effect, cause = series(0, 3, 0.5)
    effect[200:440] = cause[700:720] = np.nan
    assert granger(effect, cause, 16).p_value < 1e-9


def test_short_or_flat_series_show_nothing():
    effect, cause = series(0, 1, 1)
    for pair in ((effect[:5], cause[:5]), (effect[:60], cause[:60]), (effect, 0 * cause), (0 * effect, cause)):
        assert granger(*pair, 16) == Causality(0, 1.0)


@pytest.mark.parametrize("above", [1, 2, 7, 16])
@pytest.mark.parametrize("below", [3, 70, 997])
def test_the_tail_of_f_is_that_of_scipy(above, below):
    values = [0, 0.01, 0.5, 1, 1.2, 2, 3.1, 10, 50]
    expected = f_distribution.sf(values, above, below)
    assert [f_tail(f, above, below) for f in values] == pytest.approx(expected, rel=1e-8, abs=0)
