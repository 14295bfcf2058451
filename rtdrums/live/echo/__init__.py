"""Takes our own sound out of the input, where the microphone hears the speakers."""
