import errno

import pytest

from rtdrums import RtdrumsError
from rtdrums.formats.atomic import atomic_path, require_not_input


def test_the_old_file_stands_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "take.mid"
    path.write_text("old")
    with atomic_path(path) as draft:
        draft.write_text("new")
        assert path.read_text() == "old"
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


@pytest.mark.parametrize(
    ("failure", "seen"),
    [
        (OSError(errno.ENOSPC, "No space left"), RtdrumsError),
        (KeyboardInterrupt, KeyboardInterrupt),
    ],
)
def test_a_failure_loses_nothing_and_leaves_nothing(tmp_path, failure, seen):
    path = tmp_path / "take.mid"
    path.write_text("old")
    with pytest.raises(seen), atomic_path(path) as draft:
        draft.write_text("half")
        raise failure
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_folder_is_not_replaced(tmp_path):
    with pytest.raises(RtdrumsError, match="is a folder"), atomic_path(tmp_path):
        pass


def test_an_input_is_known_under_another_name(tmp_path):
    (tmp_path / "take.wav").touch()
    (tmp_path / "take.mid").hardlink_to(tmp_path / "take.wav")
    require_not_input([tmp_path / "new.mid"], [tmp_path / "take.wav", tmp_path / "gone.wav"])
    with pytest.raises(RtdrumsError, match="is an input"):
        require_not_input([tmp_path / "take.mid"], [tmp_path / "take.wav"])
