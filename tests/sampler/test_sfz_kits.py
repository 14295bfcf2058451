from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_kits import RATE_HZ, heard, lineup_of, played, stems, write, write_sfz

from rtdrums import RtdrumsError
from rtdrums.sampler.sample_kit import read_sample_kit

ABCD = "a.wav", "b.wav", "c.wav", "d.wav"


def test_regions_inherit_stack_and_alternate_and_what_is_ignored_is_named(tmp_path):
    (tmp_path / "kick.inc").write_text("<group> key=c2 <region> sample=a.wav")
    path = write_sfz(
        tmp_path,
        """#define $SNARE 38
        <control> default_path=samples\\ /* made on
        Windows */ <global> ampeg_release=1 loop_mode=one_shot
        <group> key=$SNARE hivel=63 cutoff=900 <region> sample=SOFT ONE.wav // quiet
        <group> key=$SNARE lovel=64
        <region> sample=a.wav seq_length=2 <region> sample=b.wav seq_length=2 seq_position=2
        <region> sample=room.wav
        <region> sample=absent.wav trigger=release <region> sample=absent.wav locc4=64
        <region> sample=*silence <region> sample=absent.wav end=-1
        #include "kick.inc"
        """,
        *(f"Samples/{name}" for name in ("soft one.wav", "a.flac", "b.wav", "room.wav")),
    )
    lineup = lineup_of(path)
    assert stems(lineup, "snare", 63) == ["soft one"]
    assert stems(lineup, "snare", 64) == ["a+room", "b+room"]
    assert stems(lineup, "kick") == ["a"]
    assert lineup.remarks()[0] == "Ignored these SFZ opcodes: cutoff."


@pytest.mark.parametrize(
    "text",
    [
        "#define $D My Samples // here\n<control> default_path=$D/\n<region> key=36 sample=é.wav",
        '<region> key=36 sample="My Samples/é.wav"',
        '#define $F "My Samples/é.wav"\n<region>sample=$F key=36',
        "#define $K 36  #define $KD My Samples <region> key=$K sample=$KD\\É.WAV",
        "#define $A $B\n#define $B é\n#define $N 7\n<control> set_cc$N=9\n"
        "<region> key=36 locc$N=9 sample=My Samples/$A.wav",
        "<control> note_offset=-1 octave_offset=1 <region> key=25 sample=My Samples/é.wav",
        "<global> key=36 <control> default_path=My Samples/ <region> sample=e\u0301.wav",
    ],
)
def test_a_path_is_found_however_it_is_written(tmp_path, text):
    write(tmp_path / "My Samples" / "é.wav")
    for encoding in "utf-8", "utf-16", "utf-8-sig" if "\u0301" in text else "cp1252":
        (tmp_path / "kit.sfz").write_text(text, encoding, newline="\r\n")
        lineup = lineup_of(tmp_path / "kit.sfz")
        assert played(lineup) == {"kick": "é"} and not lineup.plan.faults


def test_one_list_of_regions_is_included_for_each_microphone(tmp_path):
    (tmp_path / "Data").mkdir()
    (tmp_path / "Stereo").mkdir()
    (tmp_path / "Data" / "regions.txt").write_text("<region> sample=../Kdrum/1-Kdrum-$mic.$ext")
    (tmp_path / "Data" / "drum.txt").write_text('<group> key=36 #include "../Data/regions.txt"')
    text = "#define $ext flac\n<control> set_hdcc200=0.5 set_hdcc201=0.1 set_hdcc202=0\n"
    for number, name in enumerate(("Snare_top", "Hihat", "Tom1"), 200):
        write(tmp_path / "Kdrum" / f"1-Kdrum-{name}.flac")
        text += f'<global> locc{number}=1 #define $mic {name}\n#include "../Data/drum.txt"\n'
    lineup = lineup_of(write_sfz(tmp_path / "Stereo", text))
    assert played(lineup) == {"kick": "1-Kdrum-Snare_top+1-Kdrum-Hihat"}


@pytest.mark.parametrize(
    ("control", "condition", "plays"),
    [
        ("set_hdcc71=0.75", "locc71=1", True),
        ("set_hdcc71=0.75", "locc71=96", False),
        ("set_cc71=63.5", "hicc71=63", True),
        ("set_cc071=64", "lohdcc71=0.5", True),
        ("set_hdcc71=1 set_cc71=0", "locc71=1", False),
        ("", "locc7=100 locc11=127", True),
        ("", "amplitude_oncc20=100", False),
        ("", "sw_default=25 sw_last=24", False),
        ("", "sw_default=c#1 sw_last=25", True),
        ("", "sw_last=24", True),
        ("", "sw_down=24", False),
        ("", "trigger=legato", False),
    ],
)
def test_controllers_and_key_switches_stay_at_their_defaults(tmp_path, control, condition, plays):
    text = f"<group> key=36 <region> sample=a.wav <region> sample=b.wav {condition}"
    lineup = lineup_of(write_sfz(tmp_path, f"{text} <control> {control}", *ABCD))
    assert played(lineup)["kick"] == ("a+b" if plays else "a")


@pytest.mark.parametrize(
    ("opcodes", "velocity", "left", "right"),
    [
        ("volume=-3 group_volume=-3.02", 127, 0.5, 0.5),
        ("", 64, 0.254, 0.254),
        ("amp_veltrack=0", 1, 1, 1),
        ("amp_velcurve_64=1", 32, 0.5, 0.5),
        ("amplitude=50 amplitude_cc20=200 amplitude_oncc21=100", 127, 0.25, 0.25),
        ("amplitude_oncc20=100 amplitude_curvecc20=4", 127, 0.25, 0.25),
        ("pan=-100 pan_oncc20=200", 127, 1, 1),
        ("pan_cc21=-50 pan_curvecc21=9", 127, 1, 0.5),
        ("gain_cc20=-12.04 phase=invert", 127, -0.5, -0.5),
        ("amp_veltrack=0 xfin_lovel=20 xfin_hivel=100", 40, 0.5, 0.5),
        ("pan=900", 127, 0, 1),
    ],
)
def test_levels_follow_the_specification(tmp_path, opcodes, velocity, left, right):
    path = write_sfz(
        tmp_path,
        f"<control> set_hdcc20=0.5 set_hdcc21=0.5 <region> key=36 sample=a.wav {opcodes}"
        "<curve> curve_index=9 v000=0 v001=1",
        "a.wav",
    )
    sound = heard(read_sample_kit(path, RATE_HZ), "kick", velocity)
    assert sound[0] / 0.5 == pytest.approx([left, right], abs=0.002)


@pytest.mark.parametrize(
    ("opcodes", "frames"),
    [
        ("transpose=12", 2400),
        ("tune=-1200 tune_oncc20=2400", 4800),
        ("pitch_keycenter=48", 9600),
        ("pitch_keycenter=48 pitch_keytrack=0", 4800),
        ("offset=800 end=1799", 1000),
        ("ampeg_hold=0.01 ampeg_decay=0.02 ampeg_sustain=0", 1440),
    ],
)
def test_pitch_and_length_follow_the_specification(tmp_path, opcodes, frames):
    write(tmp_path / "a.wav", 4800)
    text = f"<control> set_hdcc20=0.5 <region> key=36 sample=a.wav {opcodes}"
    assert len(heard(read_sample_kit(write_sfz(tmp_path, text), RATE_HZ), "kick")) == frames


def test_microphones_are_one_voice_and_keep_their_distance(tmp_path):
    write(tmp_path / "close.wav", 1000, 0.5, silence=500)
    write(tmp_path / "room.wav", 1000, 0.25, silence=800)
    for room, voices in ("", 1), ("amp_veltrack=50", 2):
        text = f"<group> key=36 <region> sample=close.wav <region> sample=room.wav {room}"
        kit = read_sample_kit(write_sfz(tmp_path, text), RATE_HZ)
        assert len(kit.sounds["kick"][127][0]) == voices
        assert heard(kit, "kick")[[10, 309, 310], 0] == pytest.approx([0.5, 0.5, 0.75])


@pytest.mark.parametrize(
    ("regions", "turns"),
    [
        (["seq_length=3", "seq_length=3 seq_position=2", "seq_length=3 seq_position=3"], "a b c"),
        (["seq_length=4", "seq_length=4 seq_position=2"], "a b"),
        (["hirand=0.34", "lorand=0.33 hirand=0.67", "lorand=0.66"], "a b c"),
        (["hirand=0.5", "lorand=0.5", "hirand=0.5", "lorand=0.5"], "a+c b+d"),
        (["seq_length=2", "seq_length=4", "seq_length=4 seq_position=3"], "a+b a+c"),
    ],
)
def test_round_robins_keep_each_strokes_microphones_together(tmp_path, regions, turns):
    text = "".join(f"<region> key=36 sample={n} {r}" for n, r in zip(ABCD, regions, strict=False))
    assert stems(lineup_of(write_sfz(tmp_path, text, *ABCD)), "kick") == turns.split()


def test_choke_groups_are_followed_unless_their_fade_is_slow(tmp_path):
    text = """<region> key=36 sample=a.wav <region> key=36 sample=*silence group=5
        <region> key=49 sample=b.wav off_by=5 <region> key=38 sample=c.wav group=1 offby=1
        <region> key=51 sample=d.wav off_by=5 off_time=3"""
    kit = read_sample_kit(write_sfz(tmp_path, text, *ABCD), RATE_HZ)
    assert kit.chokes == {"kick": ["crash"], "snare": ["snare"], "ride": [], "crash": []}


@pytest.mark.parametrize(
    ("on_notes", "expected"),
    [
        (  # a hi-hat and a choke on the notes of the high tom
            "41 16FloorTom, 43 16FloorTomEdge, 45 12Tom, 47 13Tom2, 48 HatSwish, 49 Crash, "
            "50 CrashChoke, 46 HatSemiOpen, 61 RotoTomHi",
            {"tom_high": 45, "tom_mid": 47, "tom_floor": 41, "crash": 49, "hihat_open": 46},
        ),
        (  # cymbals moved up, and toms counted from the floor
            "42 Hat_Closed, 44 Hat_Loose, 49 Hat_Foot_Open, 50 Hat_Foot, 41 Snare, 56 Crash_16, "
            "46 Hat_Open, 60 Ride_Tip, 59 Ride_Bell, 43 Tom1, 45 Tom2, 48 Tom4",
            {"hihat_closed": 42, "hihat_pedal": 50, "hihat_open": 46, "snare": 41, "crash": 56}
            | {"ride": 60, "tom_high": 48, "tom_mid": 45, "tom_floor": 43},
        ),
        (  # two toms, and the name of a microphone on every file
            "37 kickmic_snare_stickshot, 38 kickmic_snare, 41 kickmic_ltom, "
            "45 kickmic_ltom_rimshot, 47 kickmic_ltom_crossstick, 48 kickmic_htom",
            {"sidestick": 37, "snare": 38, "tom_floor": 41, "tom_high": 48},
        ),
        (
            "43 tom_18, 45 tom_15, 47 tom_14, 50 crash_choke, 56 hihat_splash, 42 hihat_tc",
            {"tom_high": 47, "tom_mid": 45, "tom_floor": 43, "hihat_closed": 42},
        ),
        (
            "60 Kick, 61 Snare, 62 Tom 1, 63 Tom 2, 36 Shaker",
            {"kick": 60, "snare": 61, "tom_high": 62, "tom_mid": 63},
        ),
        (
            "35 a, 36 b, 41 c, 43 d, 45 e, 47 f, 48 g, 50 h",
            {"kick": 36, "tom_high": 48, "tom_mid": 45, "tom_floor": 43},
        ),
        (
            "36 Tomkit/a, 38 Tomkit/Snare_stick, 42 Tomkit/c",
            {"kick": 36, "snare": 38, "sidestick": 38, "hihat_closed": 42},
        ),
    ],
)
def test_names_are_checked_against_notes(tmp_path, on_notes, expected):
    pairs = [entry.split(" ", 1) for entry in on_notes.split(", ")]
    text = "".join(f"<region> key={note} sample={name}.wav\n" for note, name in pairs)
    lineup = lineup_of(write_sfz(tmp_path, text, *(f"{name}.wav" for _, name in pairs)))
    assert {sound: one.note for sound, one in lineup.instruments.items()} == expected


@pytest.mark.parametrize(("up", "down"), [("a", "b"), ("hh_closed", "hh_open")])
def test_a_hihat_that_follows_the_pedal_plays_open_and_closed(tmp_path, up, down):
    text = f"<group> key=46 <region> hicc4=63 sample={up}.wav <region> locc4=64 sample={down}.wav"
    lineup = lineup_of(write_sfz(tmp_path, text, f"{up}.wav", f"{down}.wav"))
    opened, closed = (up, down) if up == "a" else (down, up)
    assert played(lineup) == {"hihat_open": opened, "hihat_closed": closed}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<region> key=38 sample=gone.wav", r"kit.sfz lacks its sample gone.wav"),
        ("<region> key=38 sample=kit.sfz", r"kit.sfz is not audio"),
        ("\n<region> key=$SNARE sample=a.wav", r"kit.sfz, line 2: lokey is '\$SNARE'"),
        ('\n#include "gone.txt"', r"kit.sfz, line 2: gone.txt is missing"),
    ],
)
def test_a_fault_is_named_and_costs_only_its_own_sound(tmp_path, text, message):
    with pytest.raises(RtdrumsError, match=f"Found no drums.*{message}"):
        read_sample_kit(write_sfz(tmp_path, text, "a.wav"), RATE_HZ)
    kit = read_sample_kit(write_sfz(tmp_path, f"{text} <region> key=36 sample=a.wav"), RATE_HZ)
    assert list(kit.sounds) == ["kick"] and kit.remarks[0].endswith("The rest of the kit plays.")


WORDS = ["<region>", "<group>", "<x>", "sample=a.wav", "key=", "36", "eb2", "lovel=", "nan", "-9"]
WORDS += ["offset=", "pan=", "tune=", "#define", "$A", '#include "', '"', "/*", "\n", " ", "1e999"]


@given(st.lists(st.sampled_from(WORDS)))
def test_any_text_is_playable_or_refused(tmp_path, words):
    path = write_sfz(tmp_path, "<region> key=36 sample=a.wav " + "".join(words), "a.wav")
    with suppress(RtdrumsError):
        kit = read_sample_kit(path, RATE_HZ)
        assert all(np.isfinite(heard(kit, sound)).all() for sound in kit.sounds)
