import pytest

from rtdrums.formats.notation.markings import graced_hits, marked_notes
from rtdrums.hits import Drum, Hit

BEAT_S = 0.5


def sixteenths(velocities, drum=Drum.SNARE):
    return [Hit(step * BEAT_S / 4, drum, v) for step, v in enumerate(velocities) if v]


def signs(hits, drum=Drum.SNARE):
    strokes = graced_hits(hits, BEAT_S)
    notes = marked_notes(strokes, [stroke.hit.seconds / BEAT_S for stroke in strokes])
    return "".join(
        "'" * note.graces + ("X" if note.accent else "g" if note.ghost else "x")
        for note in notes
        if note.drum is drum
    )


@pytest.mark.parametrize(
    ("strokes", "written"),
    [
        ({0: 50, 30: 100}, "'x"),
        ({0: 100, 30: 100}, "'x"),
        ({0: 40, 45: 40, 90: 100}, "''x"),
        ({0: 90, 62: 90}, "xx"),
        ({0: 90, 45: 90, 90: 90, 135: 95}, "xxxx"),
    ],
)
def test_close_strokes_are_a_flam_a_drag_or_notes_of_their_own(strokes, written):
    assert signs([Hit(ms / 1000, Drum.SNARE, v) for ms, v in strokes.items()]) == written


def test_a_flam_falls_on_its_last_stroke_and_two_drums_are_no_flam():
    hits = [Hit(0.97, Drum.SNARE, 50), Hit(0.99, Drum.TOM), Hit(1, Drum.SNARE)]
    assert [(s.hit, s.graces) for s in graced_hits(hits, BEAT_S)] == [(hits[1], 0), (hits[2], 1)]


@pytest.mark.parametrize("drum", [Drum.SNARE, Drum.HIHAT_CLOSED])
@pytest.mark.parametrize("pattern", ["Xxxx", "XxXx", "xxxx"])
def test_a_drum_alone_has_accents_and_no_ghost_notes(drum, pattern):
    velocities = [(115 if sign == "X" else 60) + n % 3 * 4 for n, sign in enumerate(pattern * 12)]
    assert signs(sixteenths(velocities, drum), drum) == pattern * 12


def test_soft_snares_in_a_groove_are_ghost_notes_and_its_hihat_has_no_accents():
    hits = sixteenths([0, 30, 0, 0, 110, 0, 0, 35] * 6)
    hits += sixteenths([60, 0, 60, 0, 120, 0, 60, 0] * 6, Drum.HIHAT_CLOSED)
    assert signs(hits) == "gxg" * 6
    assert signs(hits, Drum.HIHAT_CLOSED) == "x" * 24


def test_a_crescendo_has_no_accents():
    assert signs(sixteenths(range(20, 125, 5))) == "x" * 21
