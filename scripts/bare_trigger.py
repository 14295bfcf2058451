"""The least that a Python program can do on JACK: a note whenever the level jumps.

It is the floor for dropouts and delay on a machine. It runs until Ctrl-C.
"""

import threading
from contextlib import suppress

import jack
import numpy as np

SNARE_ON = bytes((0x99, 38, 100))
RISE, QUIET, FALL_S, REST_S = 2.0, 0.003, 0.05, 0.05


def main() -> None:
    client = jack.Client("bare", no_start_server=True)
    microphone, notes = client.inports.register("in"), client.midi_outports.register("out")
    level = since_note_s = 0.0

    @client.set_process_callback
    def listen(frames: int) -> None:
        nonlocal level, since_note_s
        period_s, peak = frames / client.samplerate, float(np.abs(microphone.get_array()).max())
        notes.clear_buffer()
        since_note_s += period_s
        if since_note_s > REST_S and peak > RISE * level + QUIET:
            notes.write_midi_event(0, SNARE_ON)
            since_note_s = 0.0
        level = max(peak, level * (1 - period_s / FALL_S))

    with suppress(KeyboardInterrupt), client:
        threading.Event().wait()


if __name__ == "__main__":
    main()
