"""PortAudio, JACK, MIDI ports and OSC."""
