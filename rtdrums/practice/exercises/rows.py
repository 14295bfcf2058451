"""The rows of an exercise's text. A word is a beat, and each of its signs an equal step."""

from collections.abc import Iterator
from fractions import Fraction

from rtdrums.errors import RtdrumsError
from rtdrums.hits import Drum, drum_and_variant, parse_sound
from rtdrums.practice.exercises.model import MOST_BARS, MOST_NOTES, Note

STICKING = "sticking"
RESTS, HANDS, STROKES = "-.", "rl", "xogfd"
GRACES = {"f": 1, "d": 2}
STEPS_IN_A_BEAT = (1, 2, 3, 4, 5, 6, 7, 8, 12)
# A word processor makes these of one hyphen between spaces, but elsewhere of two or three.
LONG_DASHES = ("\N{EN DASH}", "\N{EM DASH}", "\N{MINUS SIGN}")
FEET = (Drum.KICK, Drum.HIHAT_PEDAL)


class Rows:
    """A row whose name comes again goes on from where it ended."""

    def __init__(self, beats_per_bar: int) -> None:
        self._beats_per_bar = beats_per_bar
        self._drums: dict[tuple[Drum, str], list[str]] = {}
        self._sticking: list[str] = []
        self._note_count = 0

    @property
    def beats(self) -> int:
        return max(map(len, self._drums.values()), default=0)

    def add(self, name: str, row: str) -> None:
        if name == STICKING:
            words, signs, listed = self._sticking, HANDS, "R, L or -"
        elif (drum := drum_and_variant(parse_sound(name)))[0] is Drum.OTHER:
            raise RtdrumsError(f"{name!r} cannot be part of an exercise. Name a drum or a cymbal.")
        else:
            words = self._drums.setdefault(drum, [])
            signs, listed = HANDS + STROKES, "x, o, g, f, d, R, L or -"
        for bars in row.split("|"):
            if typed := ["-" if word in LONG_DASHES else word for word in bars.split()]:
                _require_signs(typed, signs, listed)
                words += self._beats_in(typed, is_one_bar="|" in row)
        if name != STICKING:
            self._note_count += sum(sign.lower() in signs for sign in row)
        if self._note_count > MOST_NOTES or len(words) > MOST_BARS * self._beats_per_bar:
            raise RtdrumsError(f"It is too long. Keep to {MOST_NOTES} notes in {MOST_BARS} bars.")

    def notes(self) -> tuple[Note, ...]:
        lengths = {_row_name(*drum): len(words) for drum, words in self._drums.items()}
        lengths |= {STICKING: len(self._sticking)} if self._sticking else {}
        if len(set(lengths.values())) > 1:
            bars = (f"{name} {beats // self._beats_per_bar}" for name, beats in lengths.items())
            raise RtdrumsError(
                f"The rows have unequal numbers of bars: {', '.join(bars)}. Fill them up with -."
            )
        together: dict[Fraction, list[Note]] = {}
        for (drum, variant), words in self._drums.items():
            for beat, note in _notes_in(words, drum, variant):
                chord = together.setdefault(beat, [])
                self._require_one_of_family(chord, note)
                chord.append(note)
        for beat, hand in _signs_in(self._sticking):
            self._give_hand(together.get(beat, []), hand.upper(), beat)
        return tuple(sorted(note for chord in together.values() for note in chord))

    def _beats_in(self, words: list[str], is_one_bar: bool) -> list[str]:
        typed = " ".join(words)
        if typed in tuple(RESTS) and is_one_bar:
            return ["-"] * self._beats_per_bar
        if len(words) == 1 and len(words[0]) % self._beats_per_bar == 0:  # a bar of a drum tab
            bar, steps = words[0], len(words[0]) // self._beats_per_bar
            words = [bar[start : start + steps] for start in range(0, len(bar), steps)]
        if len(words) != self._beats_per_bar if is_one_bar else len(words) % self._beats_per_bar:
            raise RtdrumsError(
                f"{typed[:40]!r} does not fit bars of {self._beats_per_bar} beats. "
                "Write a word for each beat, and - for a silent one."
            )
        for word in words:
            if len(word) not in STEPS_IN_A_BEAT:
                raise RtdrumsError(
                    f"{word[:40]!r} has {len(word)} steps in one beat. Write 1 to 8 or 12, "
                    "with spaces between beats or | between bars."
                )
        return words

    def _require_one_of_family(self, chord: list[Note], note: Note) -> None:
        for other in chord:
            if other.drum.family == note.drum.family:
                first, second = (_row_name(n.drum, n.variant) for n in (other, note))
                raise RtdrumsError(
                    f"{first} and {second} fall together in {self._place(note.beat)}. "
                    "They are heard as one stroke, so leave one out."
                )

    def _give_hand(self, chord: list[Note], hand: str, beat: Fraction) -> None:
        """Where both hands play, the sticking is for the one on a drum."""
        played = [note for note in chord if note.drum not in FEET]
        if not played:
            raise RtdrumsError(
                f"The sticking has {hand} where no hand plays, in {self._place(float(beat))}. "
                "Write - there."
            )
        note = min(played, key=lambda note: note.drum.family not in ("snare", "tom"))
        chord[chord.index(note)] = note._replace(hand=hand)

    def _place(self, beat: float) -> str:
        bar, in_bar = divmod(int(beat), self._beats_per_bar)
        return f"bar {bar + 1}, beat {in_bar + 1}"


def _row_name(drum: Drum, variant: str) -> str:
    return f"{drum}_{variant}" if variant else str(drum)


def _require_signs(words: list[str], signs: str, listed: str) -> None:
    for word in words:
        for sign in word:
            if sign not in RESTS + signs + signs.upper():
                raise RtdrumsError(f"{word[:40]!r} has the unknown sign {sign!r}. Write {listed}.")


def _signs_in(words: list[str]) -> Iterator[tuple[Fraction, str]]:
    for beat, word in enumerate(words):
        for step, sign in enumerate(word):
            if sign not in RESTS:
                yield beat + Fraction(step, len(word)), sign


def _notes_in(words: list[str], drum: Drum, variant: str) -> Iterator[tuple[Fraction, Note]]:
    """A capital is an accent. Sticking is usually all capitals, and then has no accents."""
    signs = list(_signs_in(words))
    has_small_hands = any(sign in HANDS for _, sign in signs)
    for beat, sign in signs:
        small = sign.lower()
        is_hand, is_ghost = small in HANDS, small == "g"
        note = Note(
            float(beat),
            Drum.HIHAT_OPEN if small == "o" and drum in (Drum.HIHAT, Drum.HIHAT_CLOSED) else drum,
            sign.upper() if is_hand else "",
            accent=sign != small and not is_ghost and (has_small_hands or not is_hand),
            ghost=is_ghost,
            graces=GRACES.get(small, 0),
            variant=variant,
        )
        yield beat, note
