"""The sizes and orders that training and the engine's kernels agree on."""

from rtdrums.hits import FAMILIES

CLASSES = len(FAMILIES)
KICK, SNARE, HIHAT, TOM, CYMBAL = range(CLASSES)

INPUT_UNITS = 160
LSTM_UNITS = 160
EMBEDDING = 128
# The second stage looks back at short summaries of the hops this long ago.
SUMMARY = 32
LOOK_BACK_HOPS = (2, 4, 6, 8, 10)

# The encoder's activations lie end to end, so that each layer's input is one slice.
HEARD = 0
REMEMBERED = HEARD + INPUT_UNITS
FIRST = REMEMBERED + LSTM_UNITS
EARLIER = FIRST + EMBEDDING
SECOND = EARLIER + SUMMARY * len(LOOK_BACK_HOPS)
ONE = SECOND + EMBEDDING  # always 1, so that a row of weights carries its own bias
ACTIVATIONS = ONE + 16  # padded to whole vectors

# `fastest` and `live` read the first stage's embedding, `accurate` the second's.
HEADS = ("fastest", "live", "accurate")
# The second stage keeps quiet about an attack until it is this old.
SECOND_STAGE_WAIT_MS = 20.0

# What the second stage says of each class's latest stroke: where each group of outputs starts.
AGE = 0  # ms since the attack, over AGE_SCALE_MS
LATE_AGE = AGE + CLASSES  # the same less the wait, for the latest stroke older than the wait
VELOCITY = LATE_AGE + CLASSES  # MIDI velocity less 64, over VELOCITY_SCALE
LEVEL = VELOCITY + CLASSES  # dB from the broadband peak, plus LEVEL_OFFSET_DB, over LEVEL_SCALE_DB
SIDESTICK = LEVEL + CLASSES  # logit against snare
HIHAT_KIND = SIDESTICK + 1  # logits of closed, pedal and open
CRASH = HIHAT_KIND + 3  # logit against ride
TOM_PITCH = CRASH + 1  # octaves from TOM_PITCH_HZ, over TOM_PITCH_SCALE
DETAILS = TOM_PITCH + 1

AGE_SCALE_MS = 4.0
VELOCITY_SCALE = 32.0
LEVEL_OFFSET_DB, LEVEL_SCALE_DB = 20.0, 10.0
TOM_PITCH_HZ, TOM_PITCH_SCALE = 115.0, 0.5
