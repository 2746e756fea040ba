"""Gaussian-process forecasts as Cressie's "Statistics for Spatial Data" writes them."""

import numpy as np
from scipy import linalg, stats

from supergeo_core.forecast import History


def history_of(totals, ages=None, step_days=7):
    ages = np.arange(totals.shape[1])[::-1] if ages is None else np.asarray(ages)
    return History(np.datetime64("2024-01-01") - step_days * ages, ages, totals, step_days)


def kriging(covariance, known):
    """The weights and error variance for the mean of the steps to come, by Lagrange's method."""
    ones, cross = np.ones((known, 1)), covariance[:known, known:].mean(axis=1)
    bordered = np.block([[covariance[:known, :known], ones], [ones.T, np.zeros((1, 1))]])
    solution = np.linalg.solve(bordered, [*cross, 1])
    weights, multiplier = solution[:-1], solution[-1]
    return weights, covariance[known:, known:].mean() - weights @ cross - multiplier


def restricted_fit(covariance, series):
    """Each row's likeliest scale and its log likelihood, from contrasts that ignore the mean."""
    known = series.shape[1]
    basis = linalg.null_space(np.ones((1, known)))
    contrasts, shape = series @ basis, basis.T @ covariance[:known, :known] @ basis
    scales = np.mean(contrasts * np.linalg.solve(shape, contrasts.T).T, axis=1)
    density = stats.multivariate_normal(cov=shape).logpdf(contrasts / np.sqrt(scales)[:, None])
    return scales, density - (known - 1) / 2 * np.log(scales)
