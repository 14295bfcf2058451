import io
import tarfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_kits import RATE_HZ, heard, lineup_of, played, stems, write

from rtdrums import RtdrumsError
from rtdrums.sampler.installed import installed_kits
from rtdrums.sampler.sample_kit import read_sample_kit

DEBIAN_KITS = Path("/usr/share/hydrogen/data/drumkits")


def write_index(folder, **instruments):
    text = "".join(
        f"<instrument><name>{name}</name>{inside}</instrument>"
        for name, inside in instruments.items()
    )
    (folder / "drumkit.xml").write_text(f"<kit><info>©</info>{text}</kit>", "cp1252")
    return folder


def file(name):
    return f"<filename>{name}.wav</filename>"


def test_a_missing_sample_costs_only_its_own_sound(tmp_path):
    for name in "kick", "soft", "rock":
        write(tmp_path / f"{name}.wav")
    layers = f"<layer>{file('soft')}<max>.5</max></layer><layer>{file('x')}<min>.5</min></layer>"
    write_index(tmp_path, Kick=file("kick"), Ride=layers, Snare=file("y"), Snare2=file("rock"))
    lineup = lineup_of(tmp_path)
    assert played(lineup) == {"kick": "kick", "snare": "rock", "ride": "soft"}
    assert [fault.split()[-1] for fault in lineup.plan.faults] == ["y.wav.", "x.wav."]


def test_components_sound_together_and_a_mute_group_chokes(tmp_path):
    write(tmp_path / "a.wav", level=0.5)
    write(tmp_path / "b.wav", level=0.25)
    components = "".join(
        f"<instrumentComponent><gain>0.5</gain><layer>{file(name)}</layer></instrumentComponent>"
        for name in "ab"
    )
    grouped = file("a") + "<muteGroup>0</muteGroup>"
    kit = read_sample_kit(
        write_index(tmp_path, Kick=components, Ride=grouped, Crash=grouped), RATE_HZ
    )
    assert heard(kit, "kick")[0, 0] == pytest.approx(0.375)
    assert kit.chokes == {"kick": [], "ride": ["crash"], "crash": ["ride"]}


PARTS = [f"<layer>{file('a')}<min>.9</min></layer>", "<layer/>", "<", "<pan_L/>", file("a")]
PARTS += ["<gain>x</gain>", "<instrumentComponent/>"]


@given(st.lists(st.sampled_from(PARTS)))
def test_any_index_is_playable_or_refused(tmp_path, parts):
    write(tmp_path / "a.wav")
    with suppress(RtdrumsError):
        kit = read_sample_kit(write_index(tmp_path, Kick="".join(parts)), RATE_HZ)
        assert np.isfinite(heard(kit, "kick")).all()


@pytest.fixture
def debian_kits(require):
    for kit, package in ("ForzeeStereo", "hydrogen-drumkits"), ("GMRockKit", "hydrogen-data"):
        require((DEBIAN_KITS / kit).is_dir(), f"{package} is not installed")
    return DEBIAN_KITS


def test_every_debian_kit_loads_and_its_main_drums_sound(debian_kits):
    folders = [kit for kit in installed_kits() if kit.parent == debian_kits]
    assert len(folders) >= 16
    for folder in folders:
        kit = read_sample_kit(folder, 44100)
        for sound in "snare", "hihat_closed", "hihat_open", "kick":
            if "Guitar" not in folder.name:
                assert np.abs(heard(kit, sound)).max() > 0.01, (folder, sound)
        faults = [remark for remark in kit.remarks if "rest of the kit" in remark]
        assert len(faults) == (folder.name == "Millo_MultiLayered2"), folder


def test_an_installed_kit_is_found_by_its_name(debian_kits):
    instruments = lineup_of(Path("the black pearl 1.0")).instruments
    labels = [instruments[sound].label for sound in ("hihat_open", "tom_high", "crash")]
    assert labels == ["Sabian Hat Open", "Pearl Tom 1", "Sabian Crash"]


def test_an_archive_sounds_like_its_folder(debian_kits, tmp_path):
    folder = debian_kits / "Millo_MultiLayered3"
    with tarfile.open(tmp_path / "kit.h2drumkit", "w:gz", compresslevel=1) as tar:
        tar.add(folder, "Millo")
    packed, plain = (read_sample_kit(path, 44100) for path in (tmp_path / "kit.h2drumkit", folder))
    assert packed.sounds == plain.sounds and np.array_equal(packed.bank, plain.bank)
    assert stems(lineup_of(folder), "snare", 10) != stems(lineup_of(folder), "snare", 127)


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
