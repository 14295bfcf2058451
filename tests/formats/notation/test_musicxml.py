import re
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree
from reading_music import notes_in, valid_score

from rtdrums.formats.metre import Metre
from rtdrums.formats.notation.engraving import NoteTag, engrave
from rtdrums.formats.notation.musicxml import musicxml_of
from rtdrums.formats.notation.part import DrumPart, StaffNote
from rtdrums.hits import SOUNDS, Drum

METRES = [Metre(*m) for m in ((4, 4), (3, 4), (1, 4), (2, 2), (6, 8), (12, 8), (7, 8), (6, 16))]
SHORT = {"half": "2", "quarter": "4", "eighth": "8", "16th": "16", "32nd": "32"}


def score_of(notes, metre=METRES[0], **more):
    return valid_score(musicxml_of(DrumPart("Part", notes, metre, **more)))


def snares(*beats):
    return [StaffNote(beat, Drum.SNARE) for beat in beats]


def spelled(measure):
    """Such as "[8. 16] r4", with < and > around a tuplet."""
    words = []
    for note in measure.iter("note"):
        word = "r" * (note.find("rest") is not None) + SHORT[note.findtext("type")]
        word += "." * len(note.findall("dot"))
        word = {"begin": f"[{word}", "end": f"{word}]"}.get(note.findtext("beam"), word)
        ends = note.xpath("notations/tuplet/@type")
        words.append("<" * ("start" in ends) + word + ">" * ("stop" in ends))
    return " ".join(words)


@pytest.mark.parametrize(
    ("metre", "row", "written"),
    [
        ((4, 4), "xx xx - -", "[8 8 8 8] r2"),
        ((4, 4), "x - - x", "4 r4 r4 4"),
        ((3, 4), "xx xx xx", "[8 8] [8 8] [8 8]"),
        ((4, 4), "x--x x-xx xx-x -x--", "[8. 16] [8 16 16] [16 8 16] r16 8."),
        ((2, 4), "---x -x", "r8. 16 r8 8"),
        ((3, 4), "xxx x-x -xx", "<[8 8 8]> <[8 r8 8]> <r8 [8 8]>"),
        ((2, 4), "--x xx-", "<r4 8> <[8 8] r8>"),
        ((2, 4), "xxxx-- xxxxxx", "<[16 16 16> 8] <[16 16 16 16 16 16]>"),
        ((2, 4), "xxxxx x-----xx", "<[16 16 16 16 16]> [8. 32 32]"),
        ((12, 8), "xxx x-x - x", "[8 8 8] 4 8 r4. 4."),
        ((7, 8), "x x - - x xx x", "[8 8] r4 [8 16 16 8]"),
    ],
)
def test_rhythms_are_spelled_as_in_a_drum_book(metre, row, written):
    beats = [
        beat + step / len(word)
        for beat, word in enumerate(row.split())
        for step, sign in enumerate(word)
        if sign == "x"
    ]
    assert spelled(score_of(snares(*beats), Metre(*metre)).find(".//measure")) == written


def test_each_drum_has_its_usual_line_head_stem_and_general_midi_note():
    score = score_of([StaffNote(n, d, variant=v) for n, (d, v) in enumerate(SOUNDS.values())])
    found = {}
    for _, sound, note in notes_in(score):
        midi = int(score.findtext(f".//midi-instrument[@id='P1-{sound}']/midi-unpitched")) - 1
        pitch = note.findtext("*/display-step") + note.findtext("*/display-octave")
        circle = " o" * (note.find(".//open-string") is not None)
        found[sound] = (
            f"{pitch} {note.findtext('notehead', '.')} {note.findtext('stem')} {midi}{circle}"
        )
    assert score.findtext(".//clef/sign") == "percussion"
    assert found == {
        "kick": "F4 . down 36",
        "hihat_pedal": "D4 x down 44",
        "snare": "C5 . up 38",
        "sidestick": "C5 x up 37",
        "tom_high": "E5 . up 50",
        "tom_mid": "D5 . up 47",
        "tom_floor": "A4 . up 43",
        "hihat_closed": "G5 x up 42",
        "hihat_open": "G5 x up 46 o",
        "ride": "F5 x up 51",
        "crash": "A5 x up 49",
        "other": "B4 triangle up 56",
    }


def test_flams_drags_accents_ghost_notes_and_sticking_are_written():
    marks = ({"graces": 1}, {"graces": 2, "hand": "L"}, {"accent": True}, {"ghost": True})
    score = score_of([StaffNote(beat, Drum.SNARE, **mark) for beat, mark in enumerate(marks)])
    assert score.xpath("//grace/@slash") == ["yes", "no", "no"]
    _, drag, accent, ghost = (note.element for note in notes_in(score))
    assert score.xpath("//note[lyric/text='rrL']") == [drag]
    assert score.xpath("//note[.//accent]") == [accent]
    assert score.xpath("//note[notehead/@parentheses='yes']") == [ghost]


def test_loose_notes_go_to_the_simplest_steps_that_they_fit():
    notes = snares(-0.03, 0.53, 1.02, 1.31, 1.7, 2.0, 2.22, 2.52, 2.77, 2.96)
    notes.append(StaffNote(0.47, Drum.KICK))
    assert [str(note.quarters) for note in notes_in(score_of(notes))] == (
        ["0", "1/2", "1/2", "1", "4/3", "5/3", "2", "9/4", "5/2", "11/4", "3"]
    )


def test_a_pickup_a_long_rest_and_a_new_tempo_are_where_they_were_played():
    score = score_of(snares(-1, 0, 16), Metre(4, 4), tempos=[(0, 100.2), (15, 120)], feel="Swing")
    assert score.xpath("//measure/@number") == list("012345")
    assert spelled(score.find(".//measure[@implicit='yes']")) == "4"
    assert score.xpath("//measure[.//multiple-rest=3]/@number") == ["2"]
    assert score.xpath("//measure[.//words]/@number | //per-minute/text()") == ["0", "100", "120"]
    assert score.xpath("//measure[.//per-minute=120]/@number") == ["5"]


def test_a_title_stays_text_and_an_empty_part_is_a_bar_of_rest():
    score = valid_score(musicxml_of(DrumPart("<b>R&B\x01\udcff é", [], Metre())))
    assert score.findtext(".//work-title") == "<b>R&B é"
    assert len(score.xpath("//rest[@measure='yes']")) == 1


def test_the_schema_refuses_a_wrong_part():
    with pytest.raises(etree.DocumentInvalid, match="sideways"):
        valid_score(musicxml_of(DrumPart("", snares(0), Metre())).replace(">up<", ">sideways<"))


def staff_notes(beats):
    drums, flags = st.sampled_from(Drum), st.booleans()
    return st.builds(StaffNote, beats, drums, st.just("R"), flags, flags, st.integers(0, 2))


@given(st.sampled_from(METRES), st.lists(st.lists(st.booleans(), max_size=8), max_size=14))
def test_any_steps_of_any_beat_are_read_back_exactly(metre, rows):
    beats = [
        beat + Fraction(step, len(row))
        for beat, row in enumerate([[True], *rows])
        for step, played in enumerate(row)
        if played
    ]
    read = notes_in(score_of(snares(*map(float, beats)), metre))
    assert [note.quarters / Fraction(metre.beat_quarters) for note in read] == beats


@settings(max_examples=20)
@given(st.sampled_from(METRES), st.lists(staff_notes(st.floats(-3, 12)), max_size=40))
def test_any_notes_make_full_bars_that_are_engraved_whole(metre, notes):
    notes = [note._replace(label=f"n{index}") for index, note in enumerate(notes)]
    musicxml = musicxml_of(DrumPart("", notes, metre, [(0, 90)]))
    read = notes_in(valid_score(musicxml))
    assert {note.place.pitch for note in notes} == {
        note.findtext("*/display-step") + note.findtext("*/display-octave") for *_, note in read
    }
    tags = {note.label: NoteTag({"data-label": note.label}) for note in notes}
    drawn = re.findall('data-label="(.*?)"', "".join(engrave(musicxml, tags, 600)))
    assert sorted(drawn) == sorted(note.element.get("id") for note in read)


def test_an_engraving_from_any_thread_needs_no_style_or_font_of_its_own():
    musicxml = musicxml_of(DrumPart("", snares(0), Metre(), [(0, 90)]))
    with ThreadPoolExecutor(1) as pool:
        (svg,) = pool.submit(engrave, musicxml, {}).result()
    drawing = etree.fromstring(svg)
    assert "style" not in svg
    assert "".join(drawing.itertext()).split() == ["♩", "=", "90"]
    assert {f"#{name}" for name in drawing.xpath("//@id")} == set(drawing.xpath("//use/@href"))
