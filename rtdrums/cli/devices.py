"""`rtdrums devices`."""


def run() -> None:
    """List audio inputs, outputs and MIDI ports."""
    from rtdrums.cli.waiting import waiting
    from rtdrums.devices.midi_ports import list_midi_ports
    from rtdrums.devices.systems import system_rules

    with waiting("Looking for devices"):
        devices, systems = system_rules().devices(), list_midi_ports()
    for direction, found in devices.items():
        rows = [
            f"{device.label}  {device.channels} ch, {device.rate_hz} Hz"
            + ("  (default)" if place == 0 else "")
            for place, device in enumerate(found)
        ]
        print(f"Audio {direction}s (--{direction})", *(rows or ["none"]), sep="\n  ")
    rows = [f"{port}  [{system}]" for system, ports in systems.items() for port in ports]
    nothing = "none" if systems else "none: no MIDI system is running"
    print("MIDI ports (--midi)", *(rows or [nothing]), sep="\n  ")
