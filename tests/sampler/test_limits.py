"""Small files that would take all the memory or time. Limits are lowered to keep these quick."""

import tarfile

import pytest
from program import rtdrums
from sample_kits import RATE_HZ, lineup_of, write, write_sfz

from rtdrums import RtdrumsError
from rtdrums.sampler import sample_kit
from rtdrums.sampler.sample_kit import read_sample_kit

KICK = "<region> key=36 sample=a.wav\n"
DOUBLING = "".join(f"#define $V{n + 1}x {f'$V{n}x' * 40}\n" for n in range(9)) + "sample=$V9x"


@pytest.mark.parametrize(
    ("limit", "text", "message"),
    [
        ("sfz_text.DEEPEST_INCLUDE", '#include "kit.sfz"', "without end"),
        ("sfz_text.MOST_INCLUDES", '#include "empty"\n' * 9, "8 includes"),
        ("sfz_text.MOST_INCLUDES", '#include "absent"\n' * 9, "8 includes"),
        ("sfz_text.MOST_REGIONS", KICK * 9, "8 regions"),
        ("sfz_text.MOST_OPCODES", "<global> a=1 b=1 c=1" + KICK * 3, "8 opcodes"),
        ("sfz_kits.MOST_REGIONS_ON_NOTES", "<region> sample=a.wav", "8 regions"),
        ("lineup.MOST_LAYERS", KICK * 9, "8 samples for one drum"),
    ],
)
def test_an_sfz_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, text, message):
    monkeypatch.setattr(f"rtdrums.sampler.{limit}", 8)
    (tmp_path / "empty").touch()
    with pytest.raises(RtdrumsError, match=message):
        lineup_of(write_sfz(tmp_path, text, "a.wav"))


def test_definitions_that_multiply_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("rtdrums.sampler.sfz_text.MOST_CHARACTERS", 100_000)
    with pytest.raises(RtdrumsError, match="100000 characters"):
        lineup_of(write_sfz(tmp_path, DOUBLING))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE k [<!ENTITY a "b">]><kit>&a;</kit>', "defines XML entities"),
        (f"<kit>{'<instrument/>' * 1001}</kit>", "1000 instruments"),
        ("<a>" * 20000 + "</a>" * 20000, "Found no drums"),
        (" " * (8 * 2**20 + 1), "limit of 8 MB"),
    ],
    ids=["entities", "instruments", "depth", "size"],
)
def test_an_index_past_a_limit_is_refused(tmp_path, text, message):
    (tmp_path / "drumkit.xml").write_text(text)
    with pytest.raises(RtdrumsError, match=message):
        lineup_of(tmp_path)


@pytest.mark.parametrize(
    ("kind", "size", "message"),
    [
        (tarfile.REGTYPE, 2**32, "2 GiB"),
        (tarfile.XHDTYPE, 2**32, "impossible size"),
        (tarfile.GNUTYPE_LONGNAME, 2**32, "impossible size"),
        (tarfile.REGTYPE, -512, "impossible size"),
    ],
)
def test_an_archive_is_refused_by_its_headers(tmp_path, kind, size, message):
    member = tarfile.TarInfo("a.wav")
    member.type, member.size = kind, size
    (tmp_path / "a.h2drumkit").write_bytes(member.tobuf(tarfile.GNU_FORMAT) + bytes(2048))
    with pytest.raises(RtdrumsError, match=message):
        lineup_of(tmp_path / "a.h2drumkit")


def test_too_much_sound_costs_round_robins_before_the_kit_is_refused(tmp_path, monkeypatch):
    for take in range(4):
        write(tmp_path / f"kick_rr{take}.wav", 1000)
    monkeypatch.setattr(sample_kit, "MOST_KIT_BYTES", 20000)
    kit = read_sample_kit(tmp_path, RATE_HZ)
    assert kit.bank.nbytes == 16000 and "plays 2 of its 4 round robins" in kit.remarks[0]
    monkeypatch.setattr(sample_kit, "MOST_KIT_BYTES", 7000)
    with pytest.raises(RtdrumsError, match="too large"):
        read_sample_kit(tmp_path, RATE_HZ)


def test_running_out_of_memory_gets_one_line(tmp_path, monkeypatch):
    def run_out(*_):
        raise MemoryError

    monkeypatch.setattr("rtdrums.sampler.opening.read_sfz", run_out)
    code, _, err = rtdrums("sounds", write_sfz(tmp_path, KICK))
    assert code == 1 and err.count("\n") == 1 and "out of memory" in err
