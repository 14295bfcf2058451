"""The published methods, as engines. Each is imported only when it is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from rtdrums.errors import RtdrumsError, unknown_choice

if TYPE_CHECKING:
    from rtdrums.engines.interface import Engine
    from rtdrums.engines.kit import Kit
    from rtdrums.engines.preset import Preset


class _Entry(NamedTuple):
    module: str  # has a function `new_engine(setup)`
    takes_kit: bool = False
    switches: tuple[str, ...] = ()


_METHODS = {
    "nmf": _Entry("wu2018.causal_nmf", True),
    **dict.fromkeys(
        ("miron", "miron-fast"), _Entry("miron2013.miron", True, ("filter-only", "classifier-only"))
    ),
    "kmeans": _Entry("miron2013.kmeans"),
    **dict.fromkeys(("fnmf", "pfnmf", "am1", "am2", "nmfd"), _Entry("wu2018.nmf_family", True)),
    **dict.fromkeys(("rnn", "reluts", "gruts", "tanhb", "lstmpb"), _Entry("wu2018.recurrent")),
    "adamast": _Entry(
        "yoshii2007.adamast", True, ("thesis", "no-adaptation", "no-matching", "no-suppression")
    ),
    **dict.fromkeys(("hmm", "hmm-traps"), _Entry("paulus2007.hmm")),
}
METHOD_NAMES = tuple(_METHODS)
KIT_METHOD_NAMES = tuple(name for name, entry in _METHODS.items() if entry.takes_kit)


def new_method(name: str, rate_hz: int, preset: "Preset", kit: "Kit | None" = None) -> "Engine":
    """`name` is in `METHOD_NAMES`, with any switches after a colon: "adamast:thesis"."""
    method, colon, listed = (part.strip() for part in name.partition(":"))
    switches = [switch.strip() for switch in listed.split(",")] if colon else []
    if method == "knn":
        raise RtdrumsError("The knn engine has no switches. Give its name alone.")
    if method not in _METHODS:
        raise unknown_choice("engine", method, ("knn", *METHOD_NAMES))
    entry = _METHODS[method]
    for switch in switches:
        if not entry.switches:
            raise RtdrumsError(f"The {method} engine has no switches. Give its name alone.")
        if switch not in entry.switches:
            raise unknown_choice(f"{method} switch", switch, entry.switches)
    if kit is not None and not entry.takes_kit:
        raise RtdrumsError(
            f"The {method} engine cannot use a kit. Leave out --kit, "
            f"or choose from: knn, {', '.join(KIT_METHOD_NAMES)}."
        )
    from rtdrums.engines.published.method import MethodSetup

    setup = MethodSetup(method, rate_hz, preset, kit, frozenset(switches))
    engine: Engine = import_module(f"{__name__}.{entry.module}").new_engine(setup)
    return engine
