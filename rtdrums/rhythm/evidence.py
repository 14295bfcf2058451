"""Whether strokes have a beat at all, or a grid only happens to fit them."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rtdrums.rhythm.grid import Grid
from rtdrums.rhythm.strokes import Strokes, onset_shares

BIN_S, SLACK_S, UNREPEATED_SHARE = 0.01, 0.028, 0.25
# Random strokes reach nearly these log odds, on the tempo and feel that happen to suit them best.
CHANCE_LOG_ODDS, CHANCE_LOG_ODDS_A_STROKE = 12.0, 0.03
# Many random strokes lose far more by not repeating than they gain on the lines.
MANY_STROKES, CHANCE_LOG_ODDS_OF_BOTH = 30, 9.0


def has_beat(grid: Grid, strokes: Strokes, beats_per_bar: int) -> bool:
    """Strokes show a beat by keeping to its lines, or by coming back in each bar.

    A loose shuffle or a samba is far from any grid's lines, but always in the same way.
    """
    chance = CHANCE_LOG_ODDS + CHANCE_LOG_ODDS_A_STROKE * len(strokes.seconds)
    on_lines = max(float(grid.log_odds(strokes.seconds).sum()), 0)
    if on_lines > chance:
        return True
    is_many = len(strokes.seconds) >= MANY_STROKES
    both = on_lines + repetition(grid, strokes, beats_per_bar)
    return both > (CHANCE_LOG_ODDS_OF_BOTH if is_many else chance)


def repetition(grid: Grid, strokes: Strokes, beats_per_bar: float) -> float:
    """In log odds, how much better than chance the other bars predict each family's strokes."""
    bars, parts = np.divmod(grid.beats_at(strokes.seconds) / beats_per_bar, 1)
    count = max(round(beats_per_bar * float(np.median(np.diff(grid.beats_s))) / BIN_S), 1)
    rows, bins = np.unique(bars, return_inverse=True)[1], (parts * count).astype(int) % count
    odds = np.zeros(len(bars))
    for family in np.unique(strokes.family):
        own = strokes.family == family
        struck = np.zeros((rows.max() + 1, count), np.float32)
        np.add.at(struck, (rows[own], bins[own]), 1)
        near = gaussian_filter1d(struck, SLACK_S / BIN_S, mode="wrap")
        elsewhere = near.sum(axis=0)[bins[own]] - near[rows[own], bins[own]]
        others = own.sum() - struck.sum(axis=1)[rows[own]]
        density = np.where(others > 0, count * elsewhere / np.maximum(others, 1), 1)
        odds[own] = np.log(UNREPEATED_SHARE + (1 - UNREPEATED_SHARE) * density)
    return float(onset_shares(strokes.seconds) @ odds)
