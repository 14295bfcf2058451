"""Installs the project as a user would, makes it read-only, and runs the demo away from here."""

import argparse
import os
import stat
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

import mido

CHECKOUT = Path(__file__).resolve().parent.parent
FEWEST_NOTES = 20
# Root may write anywhere, unless it gives that right up.
AS_A_USER = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def run(*command: str | Path, home: Path | None = None) -> str:
    """Standard error. With `home`, the command runs there and has no other settings or caches."""
    environment = {"HOME": str(home), "PATH": os.environ["PATH"]} if home else None
    words = [*(AS_A_USER if home else []), *map(str, command)]
    done = subprocess.run(words, cwd=home, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"Failed: {' '.join(words)}\n{done.stdout}{done.stderr}")
    return done.stderr


def expect(condition: object, claim: str) -> None:
    print(f"  {'ok' if condition else 'FAILED'}: {claim}", flush=True)
    if not condition:
        sys.exit(1)


def install(source: str, scratch: Path, reuse_dependencies: bool) -> Path:
    """The `site-packages` of a new environment, in `scratch`/venv."""
    pip = [sys.executable, "-m", "pip"]
    target = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", scratch, CHECKOUT)
        target = str(next(scratch.glob("*.whl")))
    venv.create(scratch / "venv", symlinks=True)
    packages = next(scratch.glob("venv/lib/*/site-packages"))
    options = ["--no-deps"] if reuse_dependencies else []
    run(*pip, "--python", scratch / "venv/bin/python", "install", *options, target)
    if reuse_dependencies:
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return packages


def make_read_only(folder: Path) -> None:
    for path in (folder, *folder.rglob("*")):
        if not path.is_symlink():
            path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))


def count_notes(path: Path) -> int:
    return sum(message.type == "note_on" for message in mido.MidiFile(path))


def check(source: str, scratch: Path, reuse_dependencies: bool) -> None:
    package = install(source, scratch, reuse_dependencies) / "rtdrums"
    make_read_only(scratch / "venv")
    writing = subprocess.run([*AS_A_USER, "touch", package / "probe"], capture_output=True)
    expect(writing.returncode, "the installation is read-only")

    for folder, installed in (("presets", package / "assets/presets"), ("rtdrums", package)):
        listing = ["git", "-C", str(CHECKOUT / folder), "ls-files", "-z"]
        names = subprocess.check_output(listing, text=True).split("\0")
        missing = [name for name in names if not (installed / name).exists()]
        expect(not missing, f"it carries all of {folder}/ {' '.join(missing)}")

    home, program = scratch / "home", scratch / "venv/bin/rtdrums"
    home.mkdir()
    first_start = run(program, "demo", home=home)
    expect("Compiling" in first_start, "the first start says that it compiles")
    expect(sum(map(count_notes, home.glob("*.mid"))) >= FEWEST_NOTES, "the demo writes its notes")
    take = package / "assets/demo.flac"
    second_start = run(program, "transcribe", take, "--map", "roland", "-o", "out/", home=home)
    expect("Compiling" not in second_start, "the second start finds its kernels in the cache")
    expect(count_notes(home / "out/demo.mid") >= FEWEST_NOTES, "transcribe writes its notes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    sources = ["wheel", "git"]
    parser.add_argument("--from", dest="sources", nargs="+", choices=sources, default=sources)
    parser.add_argument(
        "--reuse-dependencies", action="store_true", help="borrow this environment's, to save time"
    )
    arguments = parser.parse_args()
    for source in arguments.sources:
        print(f"From {source}:", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            check(source, Path(scratch), arguments.reuse_dependencies)


if __name__ == "__main__":
    main()
