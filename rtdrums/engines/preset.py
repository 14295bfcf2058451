"""The settings that a user can choose."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

from rtdrums.errors import RtdrumsError

NORMAL_SENSITIVITY = 0.5
LOGITS_PER_SENSITIVITY = 6.0
SENSITIVITY_RANGE, VELOCITY_CURVE_RANGE = (0, 1), (0.1, 10)


@dataclass(frozen=True)
class Preset:
    """`decision` is one of `layout.HEADS`. Sensitivities run from 0 to 1."""

    decision: str = "live"
    sensitivity: float = NORMAL_SENSITIVITY
    drum_sensitivity: Mapping[str, float] = field(default_factory=dict)
    velocity_curve: float = 1.0
    drum_velocity_curve: Mapping[str, float] = field(default_factory=dict)

    def sensitivity_of(self, family: str) -> float:
        """A drum's own setting moves it up or down from the overall one."""
        own = self.drum_sensitivity.get(family, NORMAL_SENSITIVITY)
        return self.sensitivity + own - NORMAL_SENSITIVITY

    def logit_bias_of(self, family: str) -> float:
        return LOGITS_PER_SENSITIVITY * (self.sensitivity_of(family) - NORMAL_SENSITIVITY)

    def velocity_curve_of(self, family: str) -> float:
        return self.drum_velocity_curve.get(family, self.velocity_curve)


def in_range(name: str, value: object, limits: tuple[float, float]) -> float:
    low, high = limits
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise RtdrumsError(f"{name} is {value!r}. Give a number from {low} to {high}.")
    return float(value)
