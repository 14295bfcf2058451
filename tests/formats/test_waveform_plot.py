import numpy as np

from rtdrums import Drum, Hit
from rtdrums.formats.waveform_plot import MOST_ROWS, Waveform, draw_waveform


def test_a_long_take_is_drawn_whole_with_each_hit_under_its_peak():
    samples, waveform = np.zeros(600_000, np.float32), Waveform(1000)
    samples[575_000] = -0.5
    list(waveform.gathered_from(np.array_split(samples, 7)))
    rows = draw_waveform("take", waveform, [Hit(1, Drum.KICK), Hit(575, Drum.HIHAT_OPEN)]).axes
    outline, _, dots = rows[-1].collections
    peak_s = max(outline.get_paths()[0].vertices, key=lambda point: point[1])[0]
    assert len(rows) == MOST_ROWS and abs(peak_s - 575) < 0.05
    assert dots.get_offsets().tolist() == [[575, 1]]
    assert [label.get_text() for label in rows[-1].get_yticklabels()] == ["kick", "open hi-hat"]
