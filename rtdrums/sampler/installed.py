"""Finds the sample kits that are on this computer already: Hydrogen's, and the bundled one."""

import os
from pathlib import Path

from rtdrums.sampler.hydrogen_kits import INDEX_NAME

BUNDLED_SOUNDS = Path(__file__).parent.parent / "assets" / "sounds"
_HYDROGEN_FOLDERS = (
    "~/.hydrogen/data/drumkits",
    "~/Library/Application Support/Hydrogen/data/drumkits",
    "/usr/local/share/hydrogen/data/drumkits",
    "/usr/share/hydrogen/data/drumkits",
    "/Applications/Hydrogen.app/Contents/Resources/data/drumkits",
    "%ProgramFiles%/Hydrogen/data/drumkits",
)


def installed_kits() -> list[Path]:
    """The folders of Hydrogen's kits, in order of name."""
    folders = [Path(os.path.expanduser(os.path.expandvars(name))) for name in _HYDROGEN_FOLDERS]
    kits = [index.parent for folder in folders for index in folder.glob(f"*/{INDEX_NAME}")]
    return sorted(kits, key=lambda kit: kit.name.casefold())
