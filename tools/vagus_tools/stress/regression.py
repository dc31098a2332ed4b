"""Logistic regression with sign constraints and a prior mean, neither of which scikit-learn offers."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear
from scipy.special import expit

from vagus.arrays import Floats

MAX_STEPS = 50
TOLERANCE = 1e-4


def fit_logistic(
    inputs: Floats, labels: NDArray[np.int8], weights: Floats, prior: Floats, penalties: Floats, signs: Floats
) -> Floats:
    """Minimises the weighted log loss plus the sum of `penalties` * (coefficients - `prior`)² / 2.

    Each coefficient keeps the sign in `signs`, unless that is 0. An intercept is a column of ones. Each Newton step is
    a bounded least-squares problem. It starts from zero, where the curvature is greatest, so as not to overshoot.
    """
    bounds = np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)
    coefficients: Floats = np.zeros(len(prior))
    for _ in range(MAX_STEPS):
        stress = expit(inputs @ coefficients)
        gradient = (weights * (stress - labels)) @ inputs + penalties * (coefficients - prior)
        hessian = (inputs.T * (weights * stress * (1 - stress))) @ inputs + np.diag(penalties)
        last, coefficients = coefficients, coefficients - np.linalg.solve(hessian, gradient)
        if (coefficients * signs < 0).any():
            root = np.linalg.cholesky(hessian).T
            coefficients = lsq_linear(root, root @ coefficients, bounds, method="bvls").x
        if abs(coefficients - last).max() < TOLERANCE:
            break
    return coefficients
