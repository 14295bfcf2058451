"""Fits rows of weights on the activations, held near the shipped ones."""

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.special

from rtdrums.dsp.arrays import Floats
from rtdrums.engines.default import layout
from rtdrums.kits.encoding import EncodedPassages

READOUT_STIFFNESS = 300.0


def fit_readouts(
    heard: EncodedPassages, hops: np.ndarray, targets: list[Floats], priors: list[Floats]
) -> Floats:
    """Ridge regression that departs from the prior rows only as far as the kit shows it should."""
    rows, activations = np.array(priors, np.float32), heard.activations[hops]
    if len(hops):
        errors = np.array(targets, np.float32).T - activations @ rows.T
        mean = activations.mean(axis=0)
        scaled = (activations - mean) / heard.spread
        gram = scaled.T @ scaled + READOUT_STIFFNESS * np.eye(len(mean), dtype=np.float32)
        change = scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram), scaled.T @ errors).T
        change /= heard.spread
        change[:, layout.ONE] = errors.mean(axis=0) - change @ mean
        rows += change
    return rows


def fit_direction(
    heard: EncodedPassages,
    hops: np.ndarray,
    targets: Floats,
    weights: Floats,
    prior: Floats,
    stiffness: float,
) -> Floats:
    """Logistic regression on `targets` from 0 to 1, held near the prior direction."""
    if not len(hops):
        return prior
    # With strokes to balance the near misses, the bias is left all but free.
    activations, bias_freedom = heard.activations[hops], 10 if targets.max() > 0.5 else 1
    mean, start = activations.mean(axis=0), activations @ prior
    scaled = (activations - mean) / heard.spread
    scaled[:, layout.ONE] = bias_freedom

    def loss(change: np.ndarray) -> tuple[float, np.ndarray]:
        logits = start + scaled @ change.astype(np.float32)
        errors = (weights * (scipy.special.expit(logits) - targets)).astype(np.float32)
        surprise = weights @ (np.logaddexp(0, logits) - targets * logits).astype(float)
        return surprise + stiffness * change @ change / 2, errors @ scaled + stiffness * change

    best = scipy.optimize.minimize(
        loss, np.zeros(len(prior)), jac=True, method="L-BFGS-B", options={"maxiter": 30}
    ).x
    change = best / heard.spread
    change[layout.ONE] = 0
    change[layout.ONE] = bias_freedom * best[layout.ONE] - change @ mean
    direction: Floats = (prior + change).astype(np.float32)
    return direction
