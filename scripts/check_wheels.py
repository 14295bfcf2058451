"""Checks that every dependency has a wheel for each supported Python and system."""

import argparse
import itertools
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Iterator
from email import message_from_bytes
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")


class System(NamedTuple):
    sys_platform: str
    platform_system: str
    os_name: str
    platform_machine: str
    tags: tuple[str, ...]


# pip takes older macOS tags for granted, but not older Linux ones.
_GLIBC_TAGS = ("manylinux2014_x86_64", *(f"manylinux_2_{n}_x86_64" for n in range(17, 36)))
SYSTEMS = {
    "windows": System("win32", "Windows", "nt", "AMD64", ("win_amd64",)),
    "macos": System("darwin", "Darwin", "posix", "arm64", ("macosx_14_0_arm64",)),
    "linux": System("linux", "Linux", "posix", "x86_64", _GLIBC_TAGS),
}


def applicable(requirements: list[str], python: str, system: System) -> Iterator[Requirement]:
    """pip judges markers by the Python that runs it, so they are judged here for the target."""
    environment = {name: value for name, value in system._asdict().items() if name != "tags"}
    environment |= {"python_version": python, "python_full_version": f"{python}.0", "extra": ""}
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or requirement.marker.evaluate(environment):
            requirement.marker = None
            yield requirement


def requirements_of(wheel: Path) -> list[str]:
    with zipfile.ZipFile(wheel) as archive:
        name = next(name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        return message_from_bytes(archive.read(name)).get_all("Requires-Dist", [])


def problem_with(python: str, system: System) -> str | None:
    """pip's complaint, or None if it found wheels for everything."""
    declared = tomllib.loads(PYPROJECT.read_text())["project"]["dependencies"]
    wanted = missing = list(applicable(declared, python, system))
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:"]
    command += [f"--python-version={python}", *(f"--platform={tag}" for tag in system.tags)]
    with tempfile.TemporaryDirectory() as folder:
        while missing:
            pip = subprocess.run(
                [*command, f"--dest={folder}", *map(str, wanted)], capture_output=True, text=True
            )
            if pip.returncode:
                return pip.stderr.strip()
            wheels = list(Path(folder).glob("*.whl"))
            present = {canonicalize_name(wheel.name.partition("-")[0]) for wheel in wheels}
            needed = applicable([r for w in wheels for r in requirements_of(w)], python, system)
            missing = [need for need in needed if canonicalize_name(need.name) not in present]
            wanted = wanted + missing
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", nargs="+", default=PYTHONS)
    parser.add_argument("--system", nargs="+", default=list(SYSTEMS), choices=list(SYSTEMS))
    arguments = parser.parse_args()
    failed = False
    for python, name in itertools.product(arguments.python, arguments.system):
        problem = problem_with(python, SYSTEMS[name])
        print(f"Python {python} on {name}: {problem or 'every wheel is there'}", flush=True)
        failed |= problem is not None
    sys.exit(failed)


if __name__ == "__main__":
    main()
