"""Checks that `pip install .` needs no compiler, on each supported Python and system.

pip takes the newest version that has a wheel or a source archive, so it is not enough that some
version has a wheel. Each target is resolved in the same way, and every choice must have one. uv
does the resolving, because pip judges markers by the Python that runs it.
"""

import argparse
import itertools
import os
import subprocess
import sys
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from packaging import tags
from packaging.requirements import Requirement
from packaging.utils import parse_wheel_filename

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
GLIBC_MINOR = 35  # Ubuntu 22.04


class System(NamedTuple):
    triple: str  # uv's name
    markers: dict[str, str]
    platform_tags: tuple[str, ...]
    macos: int = 0
    pythons: tuple[str, ...] = PYTHONS


def linux(machine: str) -> System:
    glibcs = ["2014", *(f"_2_{minor}" for minor in range(5, GLIBC_MINOR + 1))]
    return System(
        f"{machine}-manylinux_2_{GLIBC_MINOR}",
        {"sys_platform": "linux", "platform_machine": machine},
        tuple(f"manylinux{glibc}_{machine}" for glibc in glibcs),
    )


def mac(machine: str, macos: int, pythons: tuple[str, ...] = PYTHONS) -> System:
    kernel = f"Darwin Kernel Version {macos + 9}.6.0"
    return System(
        f"{machine.replace('arm64', 'aarch64')}-apple-darwin",
        {"sys_platform": "darwin", "platform_machine": machine, "platform_version": kernel},
        tuple(tags.mac_platforms((macos, 0), machine)),
        macos,
        pythons,
    )


SYSTEMS = {
    "windows": System(
        "x86_64-pc-windows-msvc",
        {"sys_platform": "win32", "platform_machine": "AMD64"},
        ("win_amd64",),
    ),
    "macos-13": mac("arm64", 13),
    "macos-14": mac("arm64", 14),
    "macos-intel": mac("x86_64", 13, PYTHONS[:3]),  # the Pythons that numba served there
    "linux": linux("x86_64"),
    "linux-arm": linux("aarch64"),
}


def declared_for(python: str, system: System) -> Iterator[str]:
    """uv knows no kernel version, so our own markers are judged here."""
    target = {"python_version": python, "python_full_version": f"{python}.0"}
    for text in tomllib.loads(PYPROJECT.read_text())["project"]["dependencies"]:
        requirement = Requirement(text)
        marker, requirement.marker = requirement.marker, None
        if not marker or marker.evaluate({"platform_version": "", **target, **system.markers}):
            yield str(requirement)


def resolve(python: str, system: System) -> list[dict[str, Any]]:
    """The packages of a lock file. uv's complaint is raised as a LookupError."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--format=pylock.toml"]
    command += [f"--python-version={python}", f"--python-platform={system.triple}"]
    uv = subprocess.run(
        command,
        input="\n".join(declared_for(python, system)),
        env={**os.environ, "MACOSX_DEPLOYMENT_TARGET": f"{system.macos}.0"},
        capture_output=True,
        text=True,
    )
    if uv.returncode:
        raise LookupError(" ".join(uv.stderr.split()))
    packages: list[dict[str, Any]] = tomllib.loads(uv.stdout)["packages"]
    return packages


def without_wheels(packages: Iterable[dict[str, Any]], python: str, system: System) -> list[str]:
    version, name = tuple(map(int, python.split("."))), f"cp{python.replace('.', '')}"
    accepted = {
        *tags.cpython_tags(version, [name], system.platform_tags),
        *tags.compatible_tags(version, name, system.platform_tags),
    }

    def fits(wheel: dict[str, str]) -> bool:
        file_name = wheel.get("name") or (wheel.get("url") or wheel["path"]).rpartition("/")[2]
        return not accepted.isdisjoint(parse_wheel_filename(file_name)[-1])

    return [
        f"{package['name']} {package['version']}"
        for package in packages
        if not any(map(fits, package.get("wheels", ())))
    ]


def problem_with(python: str, system: System) -> str | None:
    try:
        built = without_wheels(resolve(python, system), python, system)
    except LookupError as error:
        return str(error)
    return f"pip would build {', '.join(built)}" if built else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", nargs="+", default=PYTHONS, choices=PYTHONS)
    parser.add_argument("--system", nargs="+", default=list(SYSTEMS), choices=list(SYSTEMS))
    arguments = parser.parse_args()
    failed = False
    for name, python in itertools.product(arguments.system, arguments.python):
        if python in SYSTEMS[name].pythons:
            problem = problem_with(python, SYSTEMS[name])
            print(f"{name}, Python {python}: {problem or 'every wheel is there'}", flush=True)
            failed |= problem is not None
        else:
            print(f"{name}, Python {python}: not supported", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
