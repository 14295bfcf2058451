"""Chooses the neighbours of Miron's three classifiers."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rtdrums.engines.published.method import DRUMS
from rtdrums.engines.published.miron2013.miron import STORED_STEPS_PER_DB, Classifier
from rtdrums.engines.published.miron2013.miron_front_end import Examples

MOST_PER_CLASS = 2000
# Five neighbours are easily misled by a stroke that another drum hides, so an example is kept only
# if a wider vote agrees with it. About this share of all onsets hold any one drum.
EDITING_NEIGHBOURS = 25
EDITING_VOTES = 0.3
QUERIES_AT_ONCE = 1000


def choose_neighbours(rng: Generator, takes: Sequence[Examples]) -> dict[str, np.ndarray]:
    all_barks_db, all_labels = map(np.concatenate, zip(*takes, strict=True))
    arrays = {}
    for place, drum in enumerate(DRUMS):
        barks_db, is_drum = all_barks_db[:, place], all_labels[:, place]
        classifier = Classifier(barks_db, is_drum)
        batches = np.array_split(barks_db, len(barks_db) // QUERIES_AT_ONCE + 1)
        votes = np.concatenate([classifier.votes(batch, EDITING_NEIGHBOURS) for batch in batches])
        agrees = (votes > EDITING_VOTES) == is_drum
        classes = [np.flatnonzero(agrees & (is_drum == label)) for label in (True, False)]
        chosen = np.concatenate([rng.permutation(rows)[:MOST_PER_CLASS] for rows in classes])
        steps = np.round(barks_db[chosen] * STORED_STEPS_PER_DB)
        arrays[f"{drum}.barks"] = steps.clip(0, 255).astype(np.uint8)
        arrays[f"{drum}.is_drum"] = is_drum[chosen]
    return arrays
