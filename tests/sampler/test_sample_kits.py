import io
import tarfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from rtdrums import RtdrumsError
from rtdrums.sampler import sample_kit
from rtdrums.sampler.hydrogen_kits import read_hydrogen
from rtdrums.sampler.sample_kit import read_sample_kit

RATE_HZ = 48000
DEBIAN_KITS = Path("/usr/share/hydrogen/data/drumkits")


def write(path, frames, level=0.5, silence=0):
    """Samples are told apart by their lengths."""
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.pad(np.full(frames, level), (silence, 0)), RATE_HZ)


def lengths(kit, sound, velocity):
    return [[clip.end - clip.start for clip in turn] for turn in kit.sounds[sound][velocity]]


def test_a_folder_gives_layers_and_turns_and_loses_leading_silence(tmp_path):
    write(tmp_path / "Kick.WAV", 100, silence=4800)
    for name, frames in ("snare_soft", 200), ("snare_hard_1", 300), ("snare_hard_2", 400):
        write(tmp_path / f"{name}.flac", frames)
    write(tmp_path / "Hi-Hat" / "a.wav", 500, level=0.5)
    write(tmp_path / "Hi-Hat" / "b.wav", 600, level=0.1)
    write(tmp_path / "wood block.wav", 700)
    kit = read_sample_kit(tmp_path, RATE_HZ, {"wood block": 76})
    assert lengths(kit, "kick", 1) == [[110]]
    assert (lengths(kit, "snare", 20), lengths(kit, "snare", 120)) == ([[200]], [[300], [400]])
    assert (lengths(kit, "hihat_open", 20), lengths(kit, "hihat_open", 120)) == ([[600]], [[500]])
    assert lengths(kit, "wood block", 64) == [[700]]
    assert "no sound for: tom_high" in kit.remarks[0]


def test_sfz_inherits_stacks_alternates_and_names_what_it_ignores(tmp_path):
    for name, frames in ("soft one", 100), ("a", 200), ("b", 300), ("room", 400):
        write(tmp_path / "Samples" / f"{name}.wav", frames)
    (tmp_path / "kick.inc").write_text("<group> key=c2 <region> sample=a.wav transpose=12")
    (tmp_path / "kit.sfz").write_text(
        """#define $SNARE 38
        <control> default_path=samples\\ /* made on
        Windows */ <global> ampeg_release=1
        <group> key=$SNARE hivel=63 cutoff=900 <region> sample=SOFT ONE.wav volume=-6 // quiet
        <group> key=$SNARE lovel=64
        <region> sample=a.wav seq_length=2 <region> sample=b.wav seq_length=2 seq_position=2
        <region> sample=room.wav
        <region> sample=absent.wav trigger=release <region> sample=absent.wav locc4=64
        #include "kick.inc"
        """
    )
    kit = read_sample_kit(tmp_path / "kit.sfz", RATE_HZ)
    assert lengths(kit, "snare", 63) == [[100]]
    assert kit.sounds["snare"][63][0][0].left == pytest.approx(0.5 * (63 / 127) ** 2, rel=0.01)
    assert lengths(kit, "snare", 64) == [[400, 200], [400, 300]]
    assert lengths(kit, "kick", 64) == [[100]]
    assert kit.remarks[0] == "Ignored these SFZ opcodes: ampeg_release, cutoff."


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n<region> key=36 sample=gone.wav", r"kit.sfz, line 2: .*gone.wav"),
        ("<region> key=36 sample=kit.sfz", r"kit.sfz, line 1: "),
        ("<region> key=200 sample=a.wav", r"kit.sfz, line 1: lokey is '200'"),
        ('#include "kit.sfz"', "without end"),
        ("", "Found no drums"),
    ],
)
def test_a_bad_sfz_entry_is_named(tmp_path, text, message):
    (tmp_path / "kit.sfz").write_text(text)
    with pytest.raises(RtdrumsError, match=message):
        read_sample_kit(tmp_path / "kit.sfz", RATE_HZ)


SFZ_WORDS = ["<region>", "<group>", "<x>", "sample=a.wav", "key=", "36", "eb2", "lovel=", "nan"]
SFZ_WORDS += ["offset=", "pan=", "tune=", "#define", "$A", '#include "', '"', "/*", "\n", " ", "-9"]
XML_PARTS = ["<layer><filename>a.wav</filename><min>.9</min></layer>", "<layer/>", "<", "<pan_L/>"]
XML_PARTS += ["<filename>a.wav</filename>", "<gain>x</gain>", "<instrumentComponent/>"]


@given(st.lists(st.sampled_from(SFZ_WORDS)), st.lists(st.sampled_from(XML_PARTS)))
def test_any_kit_is_playable_or_refused(tmp_path, words, parts):
    write(tmp_path / "a.wav", 50)
    (tmp_path / "k.sfz").write_text("<region> sample=a.wav " + "".join(words))
    instrument = f"<instrument><name>Kick</name>{''.join(parts)}</instrument>"
    (tmp_path / "k.xml").write_text(f"<kit>{instrument}</kit>")
    for name in "k.sfz", "k.xml":
        with suppress(RtdrumsError):
            kit = read_sample_kit(tmp_path / name, RATE_HZ)
            clips = [c for turns in kit.sounds.values() for turn in turns[127] for c in turn]
            assert all(0 <= clip.start <= clip.end <= len(kit.bank) for clip in clips)
            assert np.isfinite(clips).all()


def test_a_kit_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    write(tmp_path / "kick.wav", 2000)
    monkeypatch.setattr(sample_kit, "MOST_KIT_BYTES", 8000)
    with pytest.raises(RtdrumsError, match="too large"):
        read_sample_kit(tmp_path, RATE_HZ)


@pytest.fixture
def debian_kits(require):
    require((DEBIAN_KITS / "ForzeeStereo").is_dir(), "hydrogen-drumkits is not installed")
    return DEBIAN_KITS


def test_every_debian_kit_has_its_main_drums(debian_kits):
    for index in debian_kits.glob("[A-Z]*/drumkit.xml"):
        layers = read_hydrogen(index, {}, index).layers
        for sound in "kick", "snare", "hihat_closed":
            assert layers[sound] and all(layer.path.is_file() for layer in layers[sound]), index
    index = debian_kits / "The Black Pearl 1.0" / "drumkit.xml"
    layers = read_hydrogen(index, {}, index).layers
    assert layers["hihat_open"][0].entry.endswith("Sabian Hat Open")
    assert layers["tom_high"][0].entry.endswith("Pearl Tom 1")


def test_an_archive_sounds_like_its_folder(debian_kits, tmp_path):
    folder = debian_kits / "Millo_MultiLayered3"
    with tarfile.open(tmp_path / "kit.h2drumkit", "w:gz", compresslevel=1) as tar:
        tar.add(folder, "Millo")
    packed, plain = (read_sample_kit(path, 44100) for path in (tmp_path / "kit.h2drumkit", folder))
    assert packed.sounds == plain.sounds and np.array_equal(packed.bank, plain.bank)
    assert lengths(plain, "snare", 10) != lengths(plain, "snare", 127)


@pytest.mark.parametrize("name", ["../escaped", "{}/escaped", "link/escaped"])
def test_an_archive_cannot_write_outside_its_folder(tmp_path, monkeypatch, name):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    link = tarfile.TarInfo("link")
    link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
    with tarfile.open(tmp_path / "kit.h2drumkit", "w") as tar:
        tar.addfile(link)
        tar.addfile(tarfile.TarInfo(name.format(tmp_path)), io.BytesIO())
    with pytest.raises(RtdrumsError):
        read_sample_kit(tmp_path / "kit.h2drumkit", RATE_HZ)
    assert [path.name for path in tmp_path.iterdir()] == ["kit.h2drumkit"]
