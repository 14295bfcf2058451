"""One file for each operating system's rules: which mode to open, and what to advise."""

import sys

from rtdrums.devices.systems.linux import LinuxRules
from rtdrums.devices.systems.macos import MacRules
from rtdrums.devices.systems.rules import SystemRules
from rtdrums.devices.systems.windows import WindowsRules

RULES: dict[str, SystemRules] = {"darwin": MacRules(), "win32": WindowsRules()}
CURRENT = RULES.get(sys.platform, LinuxRules())


def system_rules() -> SystemRules:
    return CURRENT
