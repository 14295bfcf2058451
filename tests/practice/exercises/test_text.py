import codecs
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtdrums.errors import RtdrumsError
from rtdrums.formats.metre import Metre
from rtdrums.hits import Drum
from rtdrums.practice.exercises import BUILT_IN, Note, exercise_from_file
from rtdrums.practice.exercises.staff import engraved_exercise

SAMPLE = """\
# Every sign
version: 1
title: Étude #2
grade: 3
tempo: 72.5
time: 3/4
tip: Slowly: then faster.

hihat:    xo -   -
snare:    -  Xg  fd  # a comment
tom_high: -  -   -
kick:     o  --x -
sticking: R- RL  -L
"""


def read(text):
    return exercise_from_file("mine.txt", text if isinstance(text, bytes) else text.encode())


def test_every_setting_and_sign_is_read():
    exercise = read(SAMPLE)
    assert (exercise.heading, exercise.tip) == ("Étude #2", "Slowly: then faster.")
    assert (exercise.grade, exercise.bpm, exercise.metre, exercise.beats) == (3, 72.5, (3, 4), 3)
    assert exercise.notes == (
        Note(0, Drum.HIHAT, "R"),
        Note(0, Drum.KICK),
        Note(0.5, Drum.HIHAT_OPEN),
        Note(1, Drum.SNARE, "R", accent=True),
        Note(1.5, Drum.SNARE, "L", ghost=True),
        Note(5 / 3, Drum.KICK),
        Note(2, Drum.SNARE, graces=1),
        Note(2.5, Drum.SNARE, "L", graces=2),
    )


@pytest.mark.parametrize(
    "saved",
    [
        SAMPLE.replace("\n", "\r\n").encode("utf-8-sig"),
        codecs.BOM_UTF16_LE + SAMPLE.encode("utf-16-le"),
        SAMPLE.replace("\n", " \n\n\t").replace(" ", "\N{NO-BREAK SPACE}"),
        SAMPLE.replace("72.5", "72,5 BPM").replace("hihat:", "Hi-Hat =").replace("kick", "BD"),
        SAMPLE.replace(" - ", " \N{EN DASH} ").replace("É", "E\N{COMBINING ACUTE ACCENT}"),
    ],
    ids=["windows", "utf-16", "spacing", "spelling", "typography"],
)
def test_it_reads_the_same_however_it_was_typed_and_saved(saved):
    assert read(saved) == read(SAMPLE)


def test_a_drum_tab_is_read_and_a_row_goes_on_when_its_name_comes_again():
    tab = "HH|x-x-x-x-x-x-x-x-|\nSD|----o-------o---|\nBD|o-------o-o-----|\n\n"
    rock = BUILT_IN["rock"].notes
    assert read(tab * 2).notes == (*rock, *(note._replace(beat=note.beat + 4) for note in rock))


def test_a_tabs_short_names_its_counting_and_a_silent_bar_are_read():
    tab = "C |x-------|-|\nR |--x-x-x-|-|\nF |-|o---o---|\n  |1 + 2 + 3 + 4 +|1 & 2 & 3 & 4 &|"
    assert read(tab) == read("crash: x - - - | -\nride: - x x x | -\nfloor tom: - | x - x -")
    assert [note.beat for note in read(tab).notes] == [0, 1, 2, 3, 4, 6]


@pytest.mark.parametrize(
    ("longest", "more"),
    [("snare:" + " xxxxx" * 4000, " x - - -"), ("time: 1/4\nkick: x" + " -" * 9999, " -")],
    ids=["notes", "bars"],
)
def test_the_longest_exercise_is_read_and_a_longer_one_refused(longest, more):
    exercise = read(longest)
    assert len(exercise.notes) == 20_000 or exercise.bars == 10_000
    with pytest.raises(RtdrumsError, match="Keep to 20000 notes in 10000 bars"):
        read(longest + more)


def test_capital_hands_are_accents_only_beside_small_ones():
    assert [note.accent for note in read("snare: R l r r").notes] == [True, False, False, False]
    assert [note[2:4] for note in read("snare: R L - -").notes] == [("R", False), ("L", False)]


def test_compound_time_has_dotted_beats():
    exercise = read("time: 6/8\nride: xxx x")
    assert (exercise.metre, exercise.beats, exercise.notes[1].beat) == (Metre(6, 8), 2, 1 / 3)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "has no notes"),
        ("My beat\nsnare: x x x x", "line 1: 'My beat' has no colon"),
        ("\nsnaer: x x x x", "line 2: .*Did you mean 'snare'"),
        ("cowbell: x x x x", "cannot be part of an exercise"),
        ("snare: x x x", "line 1: 'x x x' does not fit bars of 4 beats"),
        ("snare: x x x | x x x x x", "does not fit"),
        ("time: 6/8\nhihat: x x x x x x |", "does not fit bars of 2 beats"),
        ("snare: x x xz x", "unknown sign 'z'"),
        ("snare: x\N{EM DASH}x x x x", "unknown sign"),
        ("snare: xxxxxxxxx x x x", "9 steps"),
        ("snare: x x x x\nkick: x x x x x x x x", "bars: snare 1, kick 2"),
        ("ride: x x x x\ncrash: - x - -", "ride and crash fall together in bar 1, beat 2"),
        ("kick: x - - -\nsticking: R - - -", "R where no hand plays"),
        ("tempo: 900", "from 30 to 300"),
        ("tempo: 90\ntempo: 80", "line 2: The tempo is given twice"),
        ("time: 4/5", "time signature"),
        ("grade: 6", "1 to 5"),
        ("swing: 60\nversion: 2", "newer version"),
        (f"title: {'a' * 81}", "too long"),
        ("title: Caf\xe9".encode("latin-1"), "not UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not plain text"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(text, reason):
    with pytest.raises(RtdrumsError, match=f"^mine.txt[^\n]*{reason}[^\n]*$"):
        read(text)


@given(
    st.lists(st.tuples(st.integers(0, len(SAMPLE)), st.sampled_from("xRf-|: \n#9/")), max_size=3)
)
def test_a_slip_of_the_keys_is_refused_or_can_be_engraved(slips):
    text = SAMPLE
    for at, letter in slips:
        text = text[:at] + letter + text[at + 1 :]
    try:
        exercise = read(text)
    except RtdrumsError:
        return
    assert engraved_exercise(exercise).svg.count("data-beat") == len(exercise.notes)


def test_the_manuals_examples_are_read_and_its_list_is_the_library():
    manual = (Path(__file__).parents[3] / "docs/reference/exercises.md").read_text("utf-8")
    own, tab = map(read, re.findall(r"```text\n(.*?)```", manual, re.S))
    assert own.notes and tab.notes == BUILT_IN["rock"].notes
    listed = {
        name: (kind, int(grade))
        for grade, *cells in re.findall(r"^\| ([1-5]) \|(.*)\|(.*)\|$", manual, re.M)
        for kind, cell in zip(("rudiment", "groove"), cells, strict=True)
        for name in re.findall("`(.*?)`", cell)
    }
    assert listed == {name: (found.kind, found.grade) for name, found in BUILT_IN.items()}
