import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from vagus_tools.stress.regression import fit_logistic

RANDOM = np.random.default_rng(0)
INPUTS = np.c_[RANDOM.normal(size=(400, 3)) + RANDOM.normal(size=(400, 1)), np.ones(400)]
LABELS = (RANDOM.random(400) < expit(INPUTS @ [1.5, -1, 0.5, -0.3])).astype(np.int8)
WEIGHTS = RANDOM.random(400)


def test_with_no_constraint_and_no_prior_it_agrees_with_scikit_learn():
    oracle = LogisticRegression(C=0.5, tol=1e-9).fit(INPUTS[:, :3], LABELS, WEIGHTS)
    fitted = fit_logistic(INPUTS, LABELS, WEIGHTS, np.zeros(4), np.array([2.0, 2, 2, 0]), np.zeros(4))
    assert fitted == pytest.approx([*oracle.coef_[0], *oracle.intercept_], abs=1e-4)


def test_with_signs_and_a_prior_it_agrees_with_a_general_optimiser():
    prior = np.array([2.0, 0, 0, -1])

    def loss(coefficients):
        odds = INPUTS @ coefficients
        return WEIGHTS @ (np.logaddexp(0, odds) - LABELS * odds) + 5 * ((coefficients - prior) ** 2).sum()

    oracle = minimize(loss, np.zeros(4), bounds=[(0, None), (0, None), (None, None), (None, None)], tol=1e-12)
    fitted = fit_logistic(INPUTS, LABELS, WEIGHTS, prior, np.full(4, 10.0), np.array([1.0, 1, 0, 0]))
    assert fitted == pytest.approx(oracle.x, abs=1e-4)
    assert fitted[1] == 0
