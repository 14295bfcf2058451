import re
from dataclasses import replace

import numpy as np
import pytest
from reading_music import notes_in, valid_score

from rtdrums.formats.notation.musicxml import musicxml_of
from rtdrums.hits import SOUNDS, Drum, Hit
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import BUILT_IN, exercise_from_file
from rtdrums.practice.exercises.playback import played_strokes
from rtdrums.practice.exercises.staff import part_of_exercise
from rtdrums.practice.marking import mark_run
from rtdrums.practice.report.staff import as_musicxml, staff_html
from rtdrums.practice.runs import Run

ODD = exercise_from_file("odd.txt", b"snare: RLRLR RLRLRLR R-L RLRLRLRL")


def demonstrated(exercise, turns=2, swing=0.5, jitter_s=0.008):
    """A run in which the drummer copies the demonstration, a little loosely."""
    click = Click(exercise.bpm, exercise.beats_per_bar, swing=swing)
    chance, hits = np.random.default_rng(0), []
    for turn in range(turns):
        for beat, ahead_s, sound, velocity in played_strokes(exercise, click):
            seconds = (click.first_beat + turn * exercise.beats + beat) * 60 / click.bpm - ahead_s
            drum, variant = SOUNDS[sound]
            hits.append(Hit(seconds + chance.normal(0, jitter_s), drum, velocity, variant=variant))
    duration_s = (click.first_beat + turns * exercise.beats) * 60 / click.bpm
    return Run("", click, exercise, duration_s=duration_s, hits=hits, bars=turns * exercise.bars)


def spelled(musicxml):
    """Each note's place, drum and sticking, which has its grace notes."""
    read = notes_in(valid_score(musicxml))
    return [(quarters, sound, note.findtext("lyric/text")) for quarters, sound, note in read]


@pytest.mark.parametrize("exercise", [*BUILT_IN.values(), ODD], ids=lambda each: each.name)
def test_a_copy_of_the_demonstration_is_written_as_the_exercise_is(exercise):
    asked = spelled(musicxml_of(part_of_exercise(exercise)))
    assert spelled(as_musicxml(mark_run(demonstrated(exercise))))[: len(asked)] == asked


def test_a_swung_run_is_written_straight_under_the_word_swing():
    rock = BUILT_IN["rock"]
    musicxml = as_musicxml(mark_run(demonstrated(rock, swing=0.64)))
    assert spelled(musicxml)[: len(rock.notes)] == spelled(musicxml_of(part_of_exercise(rock)))
    assert valid_score(musicxml).findtext(".//words").strip() == "Swing"


def test_each_note_has_the_colour_and_the_words_of_its_own_fault():
    run = demonstrated(BUILT_IN["eighths"], turns=1, jitter_s=0)
    for index, by_s in ((2, 0.03), (5, -0.04)):
        run.hits[index] = replace(run.hits[index], seconds=run.hits[index].seconds + by_s)
    run.hits[8] = replace(run.hits[8], drum=Drum.KICK)
    wide = staff_html(mark_run(run)).partition('class="narrow"')[0]
    notes = re.findall(r'<g class="(\w+)" data-seconds=.*?<title>(.*?)</title>', wide)
    assert len(notes) == 17
    assert [(index, *note) for index, note in enumerate(notes) if note[0] != "hit"] == [
        (2, "late", "Snare: 30 ms late"),
        (5, "early", "Snare: 40 ms early"),
        (8, "missed", "Snare: missed"),
        (16, "extra", "Kick: extra"),
    ]
