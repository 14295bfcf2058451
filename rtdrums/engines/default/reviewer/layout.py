"""The sizes and orders that training and the reviewer's kernels agree on."""

from rtdrums.dsp.features import feature_count
from rtdrums.engines.default.layout import CLASSES
from rtdrums.engines.default.reviewer.spectra import BANDS

FEATURES = feature_count(BANDS)

# The first stage finds strokes. Its convolutions have three taps, this many frames apart.
UNITS = 160
DILATIONS = (1, 2, 4, 8)
LAG_FRAMES = sum(DILATIONS)
# Its outputs are a logit for each class, and then one for any stroke, whose peaks are candidates.
ANY_STROKE = CLASSES
LEAST_CANDIDATE_LOGIT = -3.5

# A candidate is described by the first stage's units at these frames from it, by the features
# just after its attack, and by what the first stage took it for.
TAPS = (-6, 0, 5, 12)
FEATURES_TAP = 1
DESCRIPTION = len(TAPS) * UNITS + FEATURES + CLASSES
LOUDNESS_FRAMES = 3

# The second stage compares it with the kit's other strokes.
WIDTH, WIDE = 192, 384
BLOCKS = 2
# Two heads hear the whole kit alike, one favours the last bars, and one the nearest strokes.
FADE_PER_S = (0.0, 0.0, 0.3, 3.0)
HEADS = len(FADE_PER_S)
HEAD_WIDTH = WIDTH // HEADS
# It is also told how far below the loudest of them it lies.
LOUDEST_FADE_DB_PER_S, BELOW_LOUDEST_SCALE_DB, MOST_BELOW_LOUDEST_DB = 0.25, 20.0, 70.0

# Where each group of the second stage's outputs starts. Scales are those of the live encoder.
LOGIT = 0  # added to the first stage's
OFFSET = LOGIT + CLASSES  # frames from the candidate to the attack
VELOCITY = OFFSET + CLASSES
LEVEL = VELOCITY + CLASSES
SIDESTICK = LEVEL + CLASSES
HIHAT_KIND = SIDESTICK + 1
CRASH = HIHAT_KIND + 3
TOM_PITCH = CRASH + 1
OUTPUTS = TOM_PITCH + 1
