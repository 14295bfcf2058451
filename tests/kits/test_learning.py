from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import grimp
import pytest
import soxr
from drumming import RATE_HZ

from rtdrums import RtdrumsError, transcribe
from rtdrums.engines.default.model import load_model
from rtdrums.engines.kit import KIT_RATE_HZ
from rtdrums.engines.preset import Preset
from rtdrums.evaluation.scores import Scores
from rtdrums.formats.annotations import read_hits
from rtdrums.formats.audio.reader import read_mono
from rtdrums.kits.assembly import assemble_kit, require_no_mix_up
from rtdrums.kits.cache import learning_sources
from rtdrums.kits.kit_file import write_kit
from rtdrums.kits.learning import learn_kit
from rtdrums.kits.ringing import is_clean
from rtdrums.kits.screening import find_strokes
from rtdrums.kits.strokes import RecordedStrokes, cut_recording
from rtdrums.kits.validation import Validation, try_kit, verdict_on

RINGS = ("crash_hard", "tom_floor_hard", "hihat_open", "ride_hard", "tom_high_hard", "cowbell")


def at_kit_rate(samples):
    return soxr.resample(samples, RATE_HZ, KIT_RATE_HZ)


def kit_of(drummer, **sounds):
    takes = [find_strokes(name, at_kit_rate(drummer.swell(s))) for name, s in sounds.items()]
    return assemble_kit(takes, {})


def test_short_strokes_over_other_drums_change_nothing(drummer):
    takes = []
    for name in ("kick", "snare", "hihat"):
        strokes = []
        for ring in RINGS:
            played = drummer.play([(0, f"{ring}.flac", 2), (0.1, name, 0.6)], 0.25)
            strokes += cut_recording(name, at_kit_rate(played), [KIT_RATE_HZ // 10]).strokes
        takes.append(RecordedStrokes(name, strokes))
    kit, model = assemble_kit(takes, {}), load_model()
    for head, shipped in model.classes.items():
        assert all(a is b for a, b in zip(learn_kit(kit, model, head), shipped, strict=True))
    assert "Other drums seem to ring" in verdict_on(kit, Preset())


def test_the_verdict_finds_two_drums_that_cannot_be_told_apart(drummer):
    kit = kit_of(drummer, kick="kick", ride="hihat", crash="hihat")
    outcomes = try_kit(kit, Preset()).outcomes
    assert is_clean(kit) and outcomes.total() == 9 and outcomes["kick", "kick"] == 3
    assert outcomes["ride", "ride"] + outcomes["crash", "crash"] < 6


@pytest.mark.parametrize(
    ("right", "errors", "words"),
    [
        (3, {}, "3 of 3 strokes that were held back came out right. That is too few to judge"),
        (9, {}, "9 of 9 strokes that were held back came out right. No two drums"),
        (20, {("ride", "crash"): 1}, "The ride set off the crash once. The kit is good to use."),
        (6, {("crash", "nothing"): 3}, "6 of 9 strokes"),
        (6, {("crash", "nothing"): 3}, "The crash was missed 3 times. Leave more time"),
        (6, {("tom_high", "snare"): 2}, "high tom set off the snare twice. More strokes of both"),
    ],
)
def test_the_verdict_is_a_count_with_advice_that_fits(right, errors, words):
    assert words in Validation(Counter({("kick", "kick"): right, **errors})).summary()


def test_nine_real_drums_are_learnt_from_twelve_strokes_each(data_folder, tmp_path):
    paths = sorted(data_folder.glob("dev/soundcheck/drums/a/*.flac"))
    truths = {path: read_hits(path.with_suffix(".txt"))[12:] for path in paths}
    takes = []
    for path, truth in truths.items():
        samples, rate_hz = read_mono(path)
        taught = samples[: int((truth[0].seconds - 0.06) * rate_hz)]
        takes.append(find_strokes(path.stem, soxr.resample(taught, rate_hz, KIT_RATE_HZ)))
    assert [10 <= len(take.strokes) <= 12 for take in takes] == [True] * 9
    kit, scores = assemble_kit(takes, {}), Scores()
    require_no_mix_up(kit, {take.name for take in takes}, may_be_swapped=True)
    write_kit(kit, tmp_path / "my.kit")
    for path, truth in truths.items():
        found = transcribe(path, "live", kit=tmp_path / "my.kit")
        scores.add(truth, [hit for hit in found if hit.seconds > truth[0].seconds - 0.06])
    assert scores.kit_f > 0.95

    heard = {take.name: take for take in takes}
    swapped = [heard["kick"]._replace(name="snare"), heard["snare"]._replace(name="kick")]
    with pytest.raises(RtdrumsError, match="swapped"):
        require_no_mix_up(assemble_kit(swapped, {}), {"kick"}, may_be_swapped=True)


def test_the_cache_key_covers_all_the_code_that_learns():
    graph = grimp.build_graph("rtdrums", cache_dir=None)
    used = graph.find_upstream_modules("rtdrums.kits.learning")
    assert "rtdrums.dsp.shaping" in used
    assert {Path(find_spec(module).origin) for module in used} <= set(learning_sources())
