"""The beats that a metronome gives for a time signature."""


def pulse_of(numerator: int, denominator: int) -> tuple[int, float]:
    """The beats in a bar, and a beat's length in quarter notes. 6/8 has two dotted beats."""
    group = 3 if denominator == 8 and numerator in (6, 9, 12) else 1
    return numerator // group, 4 * group / denominator
