import io
from collections import Counter
from contextlib import suppress
from itertools import accumulate

import drumming
import mido
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtdrums import Drum, Hit, RtdrumsError
from rtdrums.formats.midi import MidiStyle, MidiWriter, read_midi, write_midi
from rtdrums.formats.timeline import Timeline, parse_grid


@pytest.fixture
def path(tmp_path):
    return tmp_path / "take.mid"


def test_hits_become_general_midi_notes_on_channel_10(path):
    write_midi(path, [Hit(0.5, Drum.KICK, 90), Hit(1, Drum.TOM, 30, variant="floor")])
    notes = [(m.type, m.channel, m.note, m.velocity) for m in mido.MidiFile(path) if not m.is_meta]
    assert notes[::2] == [("note_on", 9, 36, 90), ("note_on", 9, 43, 30)]
    assert notes[1::2] == [("note_off", 9, 36, 0), ("note_off", 9, 43, 0)]
    assert [hit.sound for hit in read_midi(path)] == ["kick", "tom_floor"]


def test_an_hour_does_not_drift(path):
    times_s = np.linspace(0.123, 3600, 5000)
    style = MidiStyle(timeline=Timeline(133.7, downbeat_s=0.77))
    write_midi(path, (Hit(seconds, Drum.SNARE) for seconds in times_s), style)
    np.testing.assert_allclose([hit.seconds for hit in read_midi(path)], times_s, atol=3e-4)


@given(
    bpm=st.floats(40, 300),
    downbeat_s=st.floats(-0.06, 0.3) | st.floats(0, 30),
    stretches=st.lists(st.floats(0.8, 1.25), max_size=6),
)
def test_beats_land_on_beats_and_keep_their_times(path, bpm, downbeat_s, stretches):
    beats_s = list(accumulate([downbeat_s, *(60 / bpm * s for s in [*stretches, 1, 1])]))
    timeline = Timeline(bpm, downbeat_s, None, tuple(beats_s[1:-2]))
    write_midi(path, [Hit(s, Drum.KICK) for s in beats_s[1:]], MidiStyle(timeline=timeline))
    np.testing.assert_allclose([hit.seconds for hit in read_midi(path)], beats_s[1:], atol=1e-3)
    assert {timeline.tick_of(seconds) % 960 for seconds in beats_s[1:]} == {0}
    first_tempo = next(m.tempo for m in mido.MidiFile(path) if m.type == "set_tempo")
    assert mido.tempo2bpm(first_tempo) == pytest.approx(bpm, abs=0.001)


@given(strokes=st.lists(st.tuples(st.floats(0, 0.3), st.sampled_from([Drum.KICK, Drum.SNARE]))))
def test_every_note_ends_before_it_starts_again(strokes):
    file = io.BytesIO()
    writer = MidiWriter(file)
    for seconds, drum in strokes:
        writer.add(Hit(seconds, drum))
    writer.commit(0.15)
    writer.commit()
    sounding = Counter()
    for message in mido.MidiFile(file=io.BytesIO(file.getvalue())):
        if not message.is_meta:
            sounding[message.note] += 1 if message.type == "note_on" else -1
            assert sounding[message.note] in (0, 1)
    assert sounding.total() == 0


def test_a_growing_file_opens_after_every_write():
    states = []

    class Watched(io.BytesIO):
        def flush(self):
            states.append(self.getvalue())

    writer, hits = MidiWriter(Watched()), drumming.groove(1)
    for hit in hits:
        writer.commit(hit.seconds)
        writer.add(hit)
    writer.commit()
    tracks = [mido.MidiFile(file=io.BytesIO(state)).tracks[0] for state in states]
    counts = [sum(message.type == "note_on" for message in track) for track in tracks]
    assert counts == sorted(counts) and counts[-1] == len(hits) and len(set(counts)) > 5
    assert [message.type for message in tracks[-1]].count("end_of_track") == 1


def test_a_quantized_flam_is_one_note_at_the_louder_velocity(path):
    flam = [Hit(0.98, Drum.SNARE, 40), Hit(1.01, Drum.SNARE, 110)]
    write_midi(path, flam, MidiStyle(timeline=Timeline(grid_ticks=parse_grid("1/16"))))
    assert read_midi(path) == [Hit(1.0, Drum.SNARE, 110)]


def test_a_note_just_before_the_downbeat_snaps_to_it():
    assert Timeline(120, 0.3, parse_grid("1/16")).tick_of(0.27) == 4 * 960


def test_note_values_are_read_or_refused():
    assert [parse_grid(text) for text in ("1/4", "1/16", "1/8T", "1/12")] == [960, 240, 320, 320]
    with pytest.raises(RtdrumsError, match="1/16"):
        parse_grid("1/0")


def test_other_instruments_of_a_song_are_left_out(path):
    notes = [mido.Message("note_on", channel=c, note=n) for c, n in ((0, 36), (9, 38))]
    mido.MidiFile(tracks=[mido.MidiTrack(notes)]).save(path)
    assert [hit.drum for hit in read_midi(path)] == [Drum.SNARE]


def chunk(name, body):
    return name + len(body).to_bytes(4) + body


HEADER = chunk(b"MThd", b"\0\0\0\1\0\x60")
KICK, SNARE_AND_END = b"\0\x99\x24\x5a", b"\x30\x26\x5a\0\xff\x2f\0"
TWO_NOTES = [Hit(0, Drum.KICK, 90), Hit(0.5, Drum.SNARE, 90)]


@pytest.mark.parametrize(
    "event",
    [
        b"\xff\x59\2\x0c\0",  # a key with 12 sharps
        b"\xff\x59\0",
        b"\xff\x51\3\0\0\0",
        b"\xff\x51\1\7",
        b"\xff\x58\2\0\xff",
        b"\xff\x54\5\xff\xff\xff\xff\xff",
        b"\xff\x60\1\0",
        b"\xf0\2\xfe\xf7",
        b"\xf8",
    ],
)
def test_an_odd_event_is_stepped_over_and_keeps_its_time(path, caplog, event):
    path.write_bytes(HEADER + chunk(b"MTrk", KICK + b"\x30" + event + SNARE_AND_END))
    assert read_midi(path) == TWO_NOTES and not caplog.messages


@pytest.mark.parametrize(
    ("before", "between", "after"),
    [
        (b"", chunk(b"XFIH", b"MTrk\0\0\0\0"), b""),
        (b"", bytes(3), b"\x1a" * 20),
        (b"RIFF\0\0\0\0RMIDdata\0\0\0\0", b"", chunk(b"LIST", b"")),
    ],
    ids=["unknown chunk", "padding", "RIFF"],
)
def test_whatever_surrounds_the_tracks_is_passed_over(path, caplog, before, between, after):
    track = chunk(b"MTrk", KICK + b"\x60" + SNARE_AND_END[1:])
    path.write_bytes(before + HEADER + between + track + after)
    assert read_midi(path) == TWO_NOTES and not caplog.messages


def test_a_cut_off_file_gives_its_notes_and_is_refused_without_any(path, caplog):
    write_midi(path, drumming.groove())
    whole, content = read_midi(path), path.read_bytes()
    path.write_bytes(content[: len(content) // 2])
    assert 5 < len(hits := read_midi(path)) < len(whole) and hits == whole[: len(hits)]
    assert len(caplog.messages) == 1 and "is cut off or damaged, and lacks" in caplog.text
    path.write_bytes(content[:30])
    with pytest.raises(RtdrumsError, match=r"take\.mid is not a MIDI file, or is cut off"):
        read_midi(path)


@settings(max_examples=150)
@given(changes=st.dictionaries(st.integers(0, 69), st.integers(0, 255), max_size=3))
def test_a_damaged_file_gives_valid_hits_or_a_message(path, changes):
    write_midi(path, drumming.groove(1))
    content = bytearray(path.read_bytes())
    for place, byte in changes.items():
        content[place] = byte
    path.write_bytes(content)
    with suppress(RtdrumsError):
        assert all(hit.seconds >= 0 and 1 <= hit.velocity <= 127 for hit in read_midi(path))
