from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtdrums import Drum, Hit, RtdrumsError
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.hit_files import write_hits

CLEAN = "0.5\tkick\t90\n1.25\tsnare\t64\n2\thihat\t100\n"
HITS = [Hit(0.5, Drum.KICK, 90), Hit(1.25, Drum.SNARE, 64), Hit(2.0, Drum.HIHAT, 100)]
FORMS = {
    "clean": CLEAN,
    "Windows": CLEAN.replace("\n", "\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "spaces": "  0.5   kick 90\n\n1.25 snare 64 \n2 hihat",
    "spaces and decimal commas": "0,5 kick 90\n1,25 snare 64\n2 hihat",
    "abbreviations": "2\tHH\n0.5\tKD\t90\n1.25\tsd\t64\n",
    "plain words": "0.5,Bass Drum,90\n1.25, Snare drum, 64\n2,Hi-Hat,",
    "German Excel": "sep=;\nZeit;Trommel;Stärke\n0,5;kick;90\n1,25;snare;64,0\n2;hihat;\n;;\n",
    "quoted decimal commas": '"0,5","kick","90"\n"1,25",snare,64\n2,hihat,100',
    "title and header": "Take 3\nVelocity,Label,Time (s)\n90,kick,0.5\n64,snare,1.25\n,hihat,2",
    "label first": "kick 0.5 90\nsnare 1.25 64\nhihat 2",
    "Audacity": "0,5\t0,6\tKD\t90\n\\\t40.0\t90.0\n1.25\t1.25\tSD\t64\n2\t2\tHH\n",
    "comments": "# my take\n" + CLEAN,
    "JSON Lines under a title": '// second take\nTake 2\n{"seconds": 2, "drum": "HH"}\n'
    '{"seconds": 0.5, "drum": "kick", "velocity": 90}\n1.25 snare 64',
    "JSON Lines": '{"seconds": 0.5, "drum": "kick", "velocity": 90}\n'
    '{"seconds": 1.25, "drum": "snare", "velocity": 64}\n{"seconds": 2, "drum": "hihat"}',
}


@pytest.fixture
def read(tmp_path):
    def save_and_read(content):
        path = tmp_path / "take.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_hits(path)

    return save_and_read


@pytest.mark.parametrize("form", FORMS)
def test_every_usual_layout_reads_as_the_clean_one(read, form):
    assert read(FORMS[form]) == HITS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_unicode_encoding_reads_alike(read, encoding):
    assert read(FORMS["German Excel"].encode(encoding)) == HITS


def test_a_code_page_is_put_up_with_in_comments(read):
    assert read(("# café\n" + CLEAN).encode("cp1252")) == HITS


def test_note_numbers_and_tom_names_are_labels(read):
    hits = read("1,36,80\n2,floor tom\n3,46")
    assert [hit.sound for hit in hits] == ["kick", "tom_floor", "hihat_open"]


@pytest.mark.parametrize("content", ["", "\n\n", "\ufeff", "# nothing\n", "seconds,drum\n"])
def test_an_empty_annotation_has_no_hits(read, content):
    assert read(content) == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.5 kick\n1.0 snaer", "line 2: Unknown drum 'snaer'. Did you mean 'snare'"),
        ("0.5\n1.0", "line 1: A hit needs a time and a drum"),
        ("nan kick", "'nan' is not valid as seconds"),
        ("#N/A\tkick\n1\tkick", "'#N/A' is not valid as seconds"),
        ("1 kick 200", "'200' is not valid as velocity"),
        ("0,5,kick", "Commas both part the columns and mark decimals"),
        ("time,drum\n0,36,kick", "Commas both part the columns and mark decimals"),
        ("time_ms,drum\n500,kick", "The times are in ms"),
        ("Zeit (ms);Trommel\n500;kick", "The times are in ms"),
        ("\nRecorded on Tuesday.", "line 2: 'Recorded on Tuesday.' is not a hit"),
        ("time,label\nsoon,bang", "line 2: 'soon,bang' is not a hit"),
        ("time=0.5, drum=kick\ntime=1, drum=snare", "line 1: 'time=0.5' is not valid"),
        ("'seconds': 1, 'drum': 'kick'", "line 1: "),
        ('{"hits": [{"seconds": 1, "drum": "kick"}]}', "line 1: A hit needs a time"),
        ('[{"seconds": 1, "drum": "kick"}]', "not JSON Lines"),
        ("1 kick\n2 grosse caisse é".encode("cp1252"), "line 2, is not UTF-8"),
        (b"PK\3\4\x14\0\6\0" + bytes(range(256)), "not plain text"),
        ("{\\rtf1 0.5 kick}", "not plain text"),
    ],
)
def test_a_mistake_is_named_with_its_place(read, content, message):
    with pytest.raises(RtdrumsError, match=rf"take\.txt.*{message}"):
        read(content)


hits = st.builds(
    lambda tenths_ms, sound, velocity: Hit(tenths_ms / 1e4, sound[0], velocity, 0.5, *sound[1:]),
    st.integers(0, 10**8),
    st.sampled_from(
        [(drum,) for drum in Drum if drum is not Drum.OTHER]
        + [(Drum.TOM, "floor"), (Drum.OTHER, "cow, bell;", 56), (Drum.OTHER, "=1+1", 60)]
    ),
    st.integers(1, 127),
)
takes = st.lists(hits, max_size=8).map(lambda hits: sorted(hits, key=lambda hit: hit.seconds))


@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
@given(take=takes)
def test_tables_keep_everything_about_a_hit(tmp_path, suffix, take):
    write_hits(tmp_path / f"take.{suffix}", take)
    assert read_hits(tmp_path / f"take.{suffix}") == take


@given(take=takes)
def test_text_keeps_time_drum_and_velocity(tmp_path, take):
    write_hits(tmp_path / "take.txt", take)
    assert read_hits(tmp_path / "take.txt") == [Hit(h.seconds, h.drum, h.velocity) for h in take]


def test_a_sounds_name_is_no_formula_in_a_spreadsheet(tmp_path):
    write_hits(tmp_path / "take.csv", [Hit(1, Drum.OTHER, variant="=1+1", own_note=60)])
    assert (tmp_path / "take.csv").read_text().endswith(",'=1+1,60\n")


PIECES = [*'\t\n,;" {}[]:#', "0.5", "1", "36", "1e999", "kick", "other", "time", "drum", "٣", "²"]


@settings(max_examples=300)
@given(content=st.binary() | st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_content_gives_valid_hits_or_a_message(read, content):
    with suppress(RtdrumsError):
        assert all(1 <= hit.velocity <= 127 and hit.seconds < 1e6 for hit in read(content))


def test_an_own_sounds_accent_reads_alike_however_it_is_composed(read):
    assert read("seconds,drum,sound\n1,other,cajo\u0301n")[0].sound == "caj\xf3n"
