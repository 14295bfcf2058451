"""Playing live: devices, the audio callback and everything that it drives."""
