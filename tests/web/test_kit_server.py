"""The Kit page's server, with a list in place of the audio process."""

import numpy as np
import pytest
from drumming import RATE_HZ, render
from jack_rig import wait_until
from practice_site import OPENED, running_site

from rtdrums.hits import Drum, Hit
from rtdrums.kits import saving
from rtdrums.kits.kit_file import read_kit
from rtdrums.kits.library import new_kit_path
from rtdrums.live.routing import Routing
from rtdrums.live.settings import DrumSettings, LiveSettings
from rtdrums.web import kit_page
from rtdrums.web.kit_pads import pad_hits, with_pad_change
from rtdrums.web.link import Heard, KitReply


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "learn_and_judge", lambda *_: "The verdict.")
    monkeypatch.setattr(kit_page, "_learn", lambda *_: None)
    with running_site(tmp_path) as site:
        yield site


@pytest.mark.parametrize("ending", ["pause", "finish", "new input"])
def test_a_sound_check_ends_by_listening_with_the_new_kit(site, ending):
    assert site.command("calibrate", name="../my kit", drums=["snare"])[0] == 204
    audio = render([Hit(3 + 0.4 * n, Drum.SNARE, 50 + 10 * n) for n in range(8)])
    site.receive(Heard([], [], audio, len(audio), 0))
    assert site.practice.state()["kit"]["guide"]["count"] == 8
    assert site.command("start")[0] == 400
    if ending == "pause":
        site.receive(Heard([], [], np.zeros(2 * RATE_HZ, np.float32), len(audio), 0))
    elif ending == "finish":
        site.command("guide", action="finish")
    else:
        site.receive(OPENED)
    (request,) = wait_until(lambda: site.sent, "the kit to be chosen")
    path = site.history.path.parent / "kits" / "my-kit.kit"
    assert (request.method, request.arguments) == ("choose_kit", (path,))
    assert [len(sound.strokes) for sound in read_kit(path).sounds] == [8]
    site.receive(KitReply(request.number))
    wait_until(lambda: "The verdict." in str(site.practice.state()["notices"]), "the verdict")


def test_a_bad_wish_never_reaches_the_audio_process(site):
    for name, values in [
        ("correct", {"stroke": "1", "sound": "kick"}),
        ("pad", {"sound": "kick", "field": "note", "value": [1]}),
        ("map", {"name": 1}),
        ("forget-kit", {"name": "../history.sqlite"}),
        ("guide", {"action": "stop"}),
    ]:
        assert site.command(name, **values)[0] == 400, name
    assert site.sent == []


def test_a_kit_never_replaces_another(tmp_path):
    new_kit_path(tmp_path, "").touch()
    assert new_kit_path(tmp_path, "/my/kit").name == "my-kit-2.kit"


def test_a_pad_changes_its_own_sound_alone():
    pads, settings = pad_hits({}), LiveSettings(drums={"hihat": DrumSettings(muted=True)})
    for sound, field, value in [("snare", "note", 40), ("hihat_open", "muted", False)]:
        settings = with_pad_change(settings, Routing(settings), pads[sound], field, value)
    routing = Routing(settings)
    assert [routing.note_map.note_of(pads[name]) for name in ("snare", "sidestick")] == [40, 37]
    assert [n for n in pads if routing.is_muted(pads[n])] == ["hihat_closed", "hihat_pedal"]
