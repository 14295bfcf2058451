from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from drumming import groove
from reading_music import notes_in, valid_score

from rtdrums.formats.metre import Metre
from rtdrums.hits import Drum, Hit
from rtdrums.rhythm.bars import Bars
from rtdrums.rhythm.grid import Feel, Grid
from rtdrums.rhythm.notating import write_musicxml, written_beats
from rtdrums.rhythm.quantising import parse_timing

BEAT_S, START_S = 0.6, 0.3


def written(tmp_path, hits, tempo=None, quantize=None, metre=None, downbeat_s=None):
    timing = parse_timing(tempo, quantize, metre, downbeat_s)
    remark = write_musicxml(tmp_path / "take.musicxml", iter(hits), "take", timing)
    return valid_score((tmp_path / "take.musicxml").read_bytes()), remark


def at(beat, drum=Drum.SNARE, velocity=110):
    return Hit(START_S + beat * BEAT_S, drum, velocity)


def song():
    """Seven bars of rock with a ghost note, and a bar with a flam and a fill in triplets."""
    fill = [at(28), at(29), *(at(30 + step / 3, Drum.TOM) for step in range(6))]
    hits = [*groove(7), at(5.75, velocity=30), *fill, at(32, Drum.CRASH), at(32, Drum.KICK)]
    jitter_s = np.random.default_rng(0).normal(0, 0.005, len(hits))
    loose = [
        replace(hit, seconds=hit.seconds + by_s) for hit, by_s in zip(hits, jitter_s, strict=True)
    ]
    return hits, sorted([*loose, at(28.94, velocity=50)], key=lambda hit: hit.seconds)


def test_a_loosely_played_song_is_written_as_it_was_meant(tmp_path):
    meant, played = song()
    score, remark = written(tmp_path, played)
    notes = notes_in(score)
    assert remark == "4/4 at 100 bpm"
    beats = sorted(round((hit.seconds - START_S) / BEAT_S * 12) for hit in meant)
    assert [note.quarters for note in notes] == [Fraction(beat, 12) for beat in beats]
    assert score.xpath("//measure[.//grace]/@number") == ["8"]
    assert score.xpath("//measure[.//@parentheses]/@number") == ["2"]


def test_the_drummers_tempo_metre_downbeat_and_grid_are_used(tmp_path):
    score, remark = written(tmp_path, song()[1], "100", "1/8", "3/4", START_S + BEAT_S)
    assert remark == "3/4 at 100 bpm"
    assert [
        note.findtext("type") for note in score.xpath("//measure[@implicit]/note[voice=2]")
    ] == ["quarter"]
    assert {note.quarters.denominator for note in notes_in(score)} == {1, 2}


def test_a_shuffle_is_written_straight_under_the_word_swing(tmp_path):
    hits = [at(beat + late, Drum.RIDE) for beat in range(32) for late in (0, 0.64)]
    hits += [at(beat, Drum.SNARE if beat % 2 else Drum.KICK) for beat in range(32)]
    score, remark = written(tmp_path, sorted(hits, key=lambda hit: hit.seconds))
    assert (remark, score.findtext(".//words").strip()) == ("4/4 at 100 bpm, swung", "Swing")
    assert {note.quarters.denominator for note in notes_in(score)} == {1, 2}


def test_under_the_word_swing_only_a_beat_with_its_middle_note_is_a_triplet():
    bars = Bars(Grid(np.arange(9) * BEAT_S, Feel(4, 0.58), spread_s=0.004), Metre(), 0)
    played = np.array([0, 2, 3, 5, 6, 7, 8, 9, 10, 11]) / 6
    assert [position.subdivision for position in bars.positions(played * BEAT_S)] == [6] * 10
    assert written_beats(bars, played * BEAT_S) == pytest.approx([0, 0.25, 0.5, 0.75, *played[4:]])


@pytest.mark.parametrize("count", [0, 1, 2])
def test_too_few_strokes_for_a_beat_are_still_written_and_it_says_so(tmp_path, count):
    score, remark = written(tmp_path, [Hit(7 + n / 2, Drum.KICK) for n in range(count)])
    assert [note.quarters for note in notes_in(score)] == list(range(count))
    assert remark.startswith("no beat found")
