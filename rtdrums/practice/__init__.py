"""A drummer's timing: the beat grid, the metronome, statistics and history."""
