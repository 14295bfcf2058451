"""`rtdrums devices`."""


def run() -> None:
    """List audio inputs, outputs and MIDI ports."""
    from rtdrums.devices.audio_devices import Direction, list_devices
    from rtdrums.devices.midi_ports import list_midi_ports

    directions: tuple[Direction, ...] = ("input", "output")
    for direction in directions:
        rows = [
            f"{device.label}  {device.channels} ch, {device.rate_hz} Hz"
            + ("  (default)" if place == 0 else "")
            for place, device in enumerate(list_devices(direction))
        ]
        print(f"Audio {direction}s (--{direction})", *(rows or ["none"]), sep="\n  ")
    systems = list_midi_ports()
    rows = [f"{port}  [{system}]" for system, ports in systems.items() for port in ports]
    nothing = "none" if systems else "none: no MIDI system is running"
    print("MIDI ports (--midi)", *(rows or [nothing]), sep="\n  ")
