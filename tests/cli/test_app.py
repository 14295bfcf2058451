import re

from program import rtdrums


def test_the_version_is_printed():
    code, out, _ = rtdrums("--version")
    assert code == 0 and re.fullmatch(r"rtdrums \d+\.\d+\.\d+\n", out)
