import json
import re
from dataclasses import asdict
from itertools import pairwise

import mido
import pytest
from reading_music import notes_in, valid_score

from rtdrums.errors import RtdrumsError
from rtdrums.formats.notation import bars
from rtdrums.formats.notation.musicxml import musicxml_of
from rtdrums.hits import Drum
from rtdrums.practice.click import Click
from rtdrums.practice.exercises import (
    BUILT_IN,
    Exercise,
    Note,
    exercise_from_file,
    find_exercise,
    library,
    own_exercises,
    stored_exercise,
)
from rtdrums.practice.exercises.playback import played_strokes
from rtdrums.practice.exercises.staff import engraved_exercise, part_of_exercise

#: The tempo and the number of notes that each had in the first release.
RELEASED = {
    "rock": (90, 13),
    "disco": (115, 10),
    "funk": (80, 23),
    "shuffle": (90, 12),
    "jazz": (120, 8),
    "waltz": (110, 6),
    "singles": (80, 16),
    "doubles": (80, 16),
    "paradiddle": (70, 16),
    "triplets": (90, 12),
    "five-stroke-roll": (80, 10),
}

#: One turn from the right hand, as on the Percussive Arts Society's chart. ">" is an accent, and
#: the digits are the lengths of its notes against each other.
STANDARD = {
    "singles": ("R L", "11"),
    "single-stroke-four": ("R L R L", "1113"),
    "single-stroke-seven": ("R L R L R L R", "1111116"),
    "triple-stroke-roll": ("R R R L L L", "111111"),
    "doubles": ("R R L L", "1111"),
    "five-stroke-roll": ("R R L L R>", "11114"),
    "six-stroke-roll": ("R> L L R R L>", "211112"),
    "seven-stroke-roll": ("R R L L R R L>", "1111116"),
    "nine-stroke-roll": ("R R L L R R L L R>", "111111118"),
    "thirteen-stroke-roll": ("R R L L R R L L R R L L R>", "1111111111114"),
    "paradiddle": ("R> L R R", "1111"),
    "double-paradiddle": ("R> L R L R R", "111111"),
    "triple-paradiddle": ("R> L R L R L R R", "11111111"),
    "paradiddle-diddle": ("R> L R R L L", "111111"),
    "flam": ("lR", "1"),
    "flam-accent": ("lR> L R", "111"),
    "flam-tap": ("lR> R", "11"),
    "flamacue": ("lR L> R L lR", "11114"),
    "flam-paradiddle": ("lR> L R R", "1111"),
    "pataflafla": ("lR> L R rL>", "1111"),
    "swiss-army-triplet": ("lR> R L", "111"),
    "drag": ("llR", "1"),
    "single-drag-tap": ("llR L>", "11"),
    "lesson-25": ("llR L R>", "112"),
    "drag-paradiddle": ("R> llR L R R", "21111"),
    "single-ratamacue": ("llR L R L>", "1113"),
}


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "own_folder", lambda: tmp_path)
    return tmp_path


def test_the_released_names_give_the_same_exercises():
    found = {name: find_exercise(name.upper()) for name in RELEASED}
    assert {name: (each.bpm, len(each.notes)) for name, each in found.items()} == RELEASED


@pytest.mark.parametrize("kind", ["rudiment", "groove"])
def test_twenty_of_a_kind_differ_and_run_through_every_grade(kind):
    exercises = [exercise for exercise in BUILT_IN.values() if exercise.kind == kind]
    assert len({exercise.notes for exercise in exercises}) == len(exercises) >= 20
    grades = [exercise.grade for exercise in exercises]
    assert grades == sorted(grades) and set(grades) == {1, 2, 3, 4, 5}
    assert all(exercise.title and exercise.tip for exercise in exercises)
    assert kind == "groove" or all(note.hand for each in exercises for note in each.notes)


def test_each_built_in_exercise_is_written_and_stored_note_for_note():
    for exercise in BUILT_IN.values():
        read = notes_in(valid_score(musicxml_of(part_of_exercise(exercise))))
        beats = [float(note.quarters) / exercise.beat_quarters for note in read]
        assert beats == pytest.approx([note.beat for note in exercise.notes]), exercise.name
        assert stored_exercise(json.loads(json.dumps(asdict(exercise)))) == exercise


@pytest.mark.parametrize("name", STANDARD)
def test_a_rudiment_is_its_standard_turn_from_one_hand_or_the_other(name):
    exercise, (sticking, lengths) = BUILT_IN[name], STANDARD[name]
    read = notes_in(valid_score(musicxml_of(part_of_exercise(exercise))))
    shown = [n.findtext("lyric/text") + ">" * len(n.findall(".//accent")) for *_, n in read]
    turns = [" ".join(shown[at : at + len(lengths)]) for at in range(0, len(shown), len(lengths))]
    assert turns[0] == sticking
    assert set(turns) <= {sticking, sticking.translate(str.maketrans("RLrl", "LRlr"))}
    beats = [*(note.beat for note in exercise.notes), exercise.beats]
    gaps = [later - beat for beat, later in pairwise(beats)]
    assert [gap / min(gaps) for gap in gaps] == pytest.approx([*map(int, lengths * len(turns))])


def test_grace_notes_under_a_beam_leave_the_staff_in_the_picture():
    svg = engraved_exercise(BUILT_IN["pataflafla"]).svg
    height = float(re.search(r'viewBox="0 0 \S+ (\S+)"', svg)[1])
    downs = [float(down) for down in re.findall(r"translate\(\S+, (\S+)\) scale", svg)]
    assert len(downs) > 24 and 0 < min(downs) < max(downs) < height


def test_of_a_crowded_exercise_the_start_is_engraved_with_no_repeat_at_its_end(monkeypatch):
    monkeypatch.setattr(bars, "MOST_ENGRAVED_NOTES", 30)
    exercise = exercise_from_file("drags.txt", b"snare:" + b" d" * 16)
    svg, shown_bars = engraved_exercise(exercise)
    assert (shown_bars, svg.count("data-beat")) == (2, 8)
    part = part_of_exercise(exercise)
    start = valid_score(musicxml_of(part, bars.written_bars(part)[:shown_bars]))
    assert start.xpath("//repeat/@direction") == ["forward"]


def test_the_shortest_gap_is_between_notes_of_one_lane_and_over_the_repeat():
    assert (
        exercise_from_file("a", b"snare: x x - ---x\nkick: -x---- - - -").shortest_gap_beats == 0.25
    )


def test_a_midi_file_of_endless_bars_is_refused(tmp_path):
    track = mido.MidiTrack(mido.Message("note_on", note=38, time=t) for t in (0, 40_000))
    mido.MidiFile(ticks_per_beat=1, tracks=[track]).save(tmp_path / "a.mid")
    with pytest.raises(RtdrumsError, match="has 10001 bars"):
        find_exercise(str(tmp_path / "a.mid"))


def test_an_exercise_from_a_version_1_history_opens_and_is_engraved():
    stored = {"name": "a.mid", "beats": 2, "beats_per_bar": 2, "bpm": 80}
    exercise = stored_exercise(stored | {"notes": [[-0.01, "tom", ""], [1.52, "snare", "R"]]})
    assert exercise == Exercise("a.mid", (Note(-0.01, "tom"), Note(1.52, "snare", "R")), 2, 2, 80)
    svg = engraved_exercise(exercise).svg
    assert 'data-beat="0.0000"' in svg and 'data-beat="1.5000"' in svg


def test_the_users_folder_is_listed_and_a_broken_file_is_named(own_folder):
    (own_folder / "Warm Up.txt").write_text("snare: R L R L")
    (own_folder / "broken.txt").write_text("snare: x")
    (own_folder / "notes.pdf").write_text("not an exercise")
    (exercise,), (problem,) = own_exercises()
    assert find_exercise("warm up") == exercise == find_exercise(str(own_folder / "Warm Up.txt"))
    assert problem.startswith("broken.txt, line 1")
    with pytest.raises(RtdrumsError, match="Did you mean 'Warm Up'"):
        find_exercise("warm ip")


def test_a_midi_file_keeps_its_flams_accents_toms_and_time_signature(tmp_path):
    strokes = [(0, 38, 60), (47, 38, 40), (3, 38, 120), (50, 38, 60), (50, 43, 60)]
    track = [mido.Message("note_on", time=t, note=n, velocity=v) for t, n, v in strokes]
    track.insert(0, mido.MetaMessage("time_signature", numerator=7, denominator=8))
    mido.MidiFile(ticks_per_beat=100, tracks=[mido.MidiTrack(track)]).save(tmp_path / "a.mid")
    exercise = find_exercise(str(tmp_path / "a.mid"))
    assert exercise.metre == (7, 8)
    assert exercise.notes == (
        Note(0, Drum.SNARE),
        Note(1, Drum.SNARE, accent=True, graces=1),
        Note(2, Drum.SNARE),
        Note(3, Drum.TOM, variant="floor"),
    )


def test_a_demonstration_has_the_grace_notes_the_accents_and_the_clicks_swing():
    grace, accent, tap = played_strokes(BUILT_IN["flam-tap"], Click(swing=0.7))[:3]
    assert grace.velocity < tap.velocity < accent.velocity
    assert (grace.beat, accent.beat, tap.beat) == pytest.approx((0, 0, 0.7))
    assert grace.ahead_s > accent.ahead_s == 0
