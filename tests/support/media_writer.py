"""Audio and video files, as FFmpeg writes them to a disk or to a pipe."""

import io

import av
import numpy as np


class Pipe:
    def __init__(self):
        self.file = io.BytesIO()
        self.write, self.getvalue = self.file.write, self.file.getvalue


def encoded(samples, format, codec, *, rate=16000, piped=False, late=0, tracks=1, video=False):
    """Take mono floats. The sound begins ``late`` seconds into the file."""
    target = Pipe() if piped else io.BytesIO()
    with av.open(target, "w", format=format) as file:
        sounds = [file.add_stream(codec, rate, layout="mono") for _ in range(tracks)]
        if video:
            picture = file.add_stream("mpeg4", 25, width=16, height=16)
            black = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8))
            file.mux([*picture.encode(black), *picture.encode()])
        for sound in sounds:
            frame = av.AudioFrame.from_ndarray(np.float32([samples]), "flt", "mono")
            frame.sample_rate, frame.pts = rate, round(late * rate)
            file.mux([*sound.encode(frame), *sound.encode()])
    return target.getvalue()
