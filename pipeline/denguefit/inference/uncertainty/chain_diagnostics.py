"""Whether Markov chains can be trusted (Gelman and others 2013, Bayesian Data Analysis, 3rd edition, chapter 11)."""

import numpy as np

from denguefit.core.arrays import Floats
from denguefit.core.messages import Notice

_LARGEST_R_HAT = 1.1
_SMALLEST_SAMPLE = 400


def _halves(chains: Floats) -> Floats:
    half = len(chains) // 2
    return np.concatenate([chains[:half], chains[-half:]], axis=1)


def _variances(chains: Floats) -> tuple[Floats, Floats]:
    """Return the variance within chains, and the estimate of the whole variance."""
    within = chains.var(axis=0, ddof=1).mean(axis=0)
    return within, within * (1 - 1 / len(chains)) + chains.mean(axis=0).var(axis=0, ddof=1)


def split_r_hat(chains: Floats) -> Floats:
    """Return R-hat for steps × chains × quantities. Each chain is cut in two, so that chains drifting together fail."""
    within, whole = _variances(_halves(chains))
    return np.sqrt(whole / np.maximum(within, 1e-300))


def effective_size(chains: Floats) -> Floats:
    """Return each quantity's effective sample size, by Geyer's initial monotone sequence."""
    chains = _halves(chains)
    steps, (within, whole) = len(chains), _variances(chains)
    spectra = np.abs(np.fft.rfft(chains - chains.mean(axis=0), 2 * steps, axis=0)) ** 2
    covariances = np.fft.irfft(spectra.mean(axis=1), axis=0)[: steps // 2 * 2] / (steps - 1)
    correlations = 1 - (within - covariances) / np.maximum(whole, 1e-300)
    pairs = np.minimum.accumulate(correlations[::2] + correlations[1::2], axis=0)
    return steps * chains.shape[1] / np.maximum(2 * np.maximum(pairs, 0).sum(axis=0) - 1, 1)


def diagnose(chains: Floats) -> tuple[dict[str, float], tuple[Notice, ...]]:
    """Return the worst of each measure over the quantities, with a warning where it is poor."""
    worst = {"r_hat": float(split_r_hat(chains).max()), "effective_size": float(effective_size(chains).min())}
    is_good = worst["r_hat"] <= _LARGEST_R_HAT and worst["effective_size"] >= _SMALLEST_SAMPLE
    return worst, (Notice("fit.chains_good" if is_good else "fit.chains_poor", worst, warning=not is_good),)
