"""Builds recordings in the containers that phones, cameras and recorders write."""

import io

import av
import drumming
import numpy as np
import soundfile
from drumming import RATE_HZ

TAKE = drumming.take(bars=1)[0]


def encoded(kind="WAV", subtype="PCM_16", samples=TAKE, rate_hz=RATE_HZ):
    file = io.BytesIO()
    soundfile.write(file, samples, rate_hz, subtype, format=kind)
    return file.getvalue()


def write_container(
    path, *tracks, codec="aac", kind=None, picture=False, start_s=0, lost_s=(0, 0), index_first=True
):
    """Mono tracks that start at `start_s`, less the packets in the span `lost_s`."""
    has_index = path.suffix in (".mp4", ".m4a", ".mov")
    options = {"movflags": "faststart"} if has_index and index_first else {}
    with av.open(str(path), "w", kind, options=options) as container:
        video = container.add_stream("mpeg4", 5, width=32, height=32) if picture else None
        streams = [
            container.add_stream(codec, RATE_HZ, layout="mono", bit_rate=96000) for _ in tracks
        ]
        packets = []
        for number in range(15 * picture):
            frame = av.VideoFrame(32, 32, "yuv420p")
            frame.pts = number
            packets += video.encode(frame)
        for stream, samples in zip(streams, tracks, strict=True):
            frame = av.AudioFrame.from_ndarray(samples.astype(np.float32)[None], "fltp", "mono")
            frame.rate, frame.pts = RATE_HZ, round(start_s * RATE_HZ)
            coded = stream.encode(frame) + stream.encode()
            packets += [p for p in coded if not lost_s[0] < p.pts * p.time_base < lost_s[1]]
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path
