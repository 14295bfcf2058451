"""Holds each of the coach's sentences against what a simulated drummer really did."""

import re

import numpy as np
from drummers import Drummer

GROOVES = ("rock", "funk", "disco", "shuffle")
LIMBS = {"kick": "kick", "snare": "snare", "hi-hat": "hihat"}
PRAISE = ("on the click", "You hold", "land together")
OFFSET = r"(\d+) ms (behind|ahead of)"


def any_drummer(seed):
    """A drummer with some faults, and the tempo of the click, if there is one."""
    rng = np.random.default_rng([seed, 2])

    def sometimes(chance, low, high, otherwise):
        return float(rng.uniform(low, high)) if rng.random() < chance else otherwise

    exercise, bpm = GROOVES[rng.integers(len(GROOVES))], float(rng.uniform(55, 180))
    has_click = rng.random() < 0.6
    drummer = Drummer(
        exercise,
        min(bpm, 130) if exercise == "funk" else bpm,
        bars=int(rng.integers(6, 13)),
        lag_ms=sometimes(0.7, -100, 100, 0),
        jitter_ms=float(rng.uniform(0, 16)),
        drift=1 if has_click else sometimes(0.5, 0.88, 1.12, 1),
        # The disco's hi-hat plays only off-beats, where swinging and lagging are the same strokes.
        swing=sometimes(0.7 * (exercise == "rock"), 0.5, 0.7, 0.5),
        limb_lags_ms={"snare": sometimes(0.4, -25, 25, 0)},
        faults=0.05 * (rng.random() < 0.5),
        seed=seed,
    )
    wrong = sometimes(0.35, 1.04, 1.35, 1) ** int(rng.choice([-1, 1]))
    return drummer, drummer.bpm * wrong if has_click else None


def contradictions(drummer, click_bpm, said):
    """The sentences that are untrue, or that this does not know."""
    with_click = click_bpm == drummer.bpm
    mean_bpm, drift = drummer.bpm * (1 + drummer.drift) / 2, drummer.drift - 1
    lags_ms = [0, *drummer.limb_lags_ms.values()]
    slack_ms = 3 + drummer.jitter_ms / 3
    swing = 2 / 3 if drummer.exercise == "shuffle" else drummer.swing

    def is_tempo(bpm, true_bpm=mean_bpm, within=0.015):
        """With no click, half and double are other ways of counting the same playing."""
        factors = (1,) if click_bpm and 0.8 < click_bpm / true_bpm < 1.25 else (0.5, 1, 2)
        return any(abs(int(bpm) - f * true_bpm) <= 0.5 + within * f * true_bpm for f in factors)

    def signed(ms, side):
        return int(ms) if side == "behind" else -int(ms)

    def is_lag(ms):
        return min(lags_ms) / 2 - slack_ms <= ms - drummer.lag_ms <= max(lags_ms) / 2 + slack_ms

    def is_gap(limb, ms, side, other):
        late_ms, other_ms = (drummer.limb_lags_ms.get(LIMBS[name], 0) for name in (limb, other))
        gap_ms, said_ms = late_ms - other_ms, signed(ms, side)
        return gap_ms * said_ms > 0 and abs(said_ms - gap_ms) <= 2 * slack_ms

    def is_drift(verb, start, end):
        ends = (
            is_tempo(bpm, drummer.bpm * (1 + share * drift), 0.03)
            for bpm, share in ((start, 0.125), (end, 0.875))
        )
        return drift * (1 if verb == "rush" else -1) > 0 and all(ends)

    checks = {
        r"You are on the click": lambda: with_click and is_lag(0),
        rf"You play {OFFSET} the click": lambda *lag: with_click and is_lag(signed(*lag)),
        r"You were at (\d+), and the click at (\d+)": lambda played, click: (
            not with_click and is_tempo(played) and int(click) == round(click_bpm)
        ),
        rf"Your (kick|snare|hi-hat) lands {OFFSET} your (kick|snare|hi-hat)\.": is_gap,
        r"Your limbs land together": lambda: np.ptp(lags_ms) < 12,
        r"You swing your \w+ at (\d+)%": lambda share: abs(int(share) / 100 - swing) <= 0.025,
        r"You hold (\d+)": lambda bpm: not click_bpm and is_tempo(bpm) and abs(drift) < 0.035,
        r"You play at about (\d+)": lambda bpm: not click_bpm and is_tempo(bpm),
        r"You (rush|drag), from (\d+) to (\d+)": is_drift,
        r"Your strokes fit the click no better": lambda: not with_click,
    }

    def is_true(sentence):
        matches = ((re.match(pattern, sentence), check) for pattern, check in checks.items())
        return any(match and check(*match.groups()) for match, check in matches)

    return [sentence for sentence in said if not is_true(sentence)]
