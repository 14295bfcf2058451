"""The most likely path through a hidden Markov model."""

import numpy as np

from rtdrums.dsp.arrays import Floats
from rtdrums.dsp.compiling import kernel


@kernel
def best_path(start: Floats, transitions: Floats, likelihoods: Floats) -> np.ndarray:
    """The state at each frame. All are logs, and `transitions` has a row for each state left."""
    frames, states = likelihoods.shape
    came_from = np.zeros((frames, states), np.int16)
    scores, before = np.empty(states), np.empty(states)
    for state in range(states):
        scores[state] = start[state] + likelihoods[0, state]
    for frame in range(1, frames):
        scores, before = before, scores
        for state in range(states):
            best = -np.inf
            for other in range(states):
                if before[other] + transitions[other, state] > best:
                    best = before[other] + transitions[other, state]
                    came_from[frame, state] = other
            scores[state] = best + likelihoods[frame, state]
    path = np.zeros(frames, np.int64)
    path[frames - 1] = np.argmax(scores)
    for frame in range(frames - 1, 0, -1):
        path[frame - 1] = came_from[frame, path[frame]]
    return path
