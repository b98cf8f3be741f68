"""Vosk itself, in a process of its own: its OpenFst and kaldifst's cannot share one.

`recognize` starts this file as a script, which imports nothing of tofro.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def recognize(model, speakers, rate, chunk_seconds=None):
    """Return the seconds, less loading, and the text of each clip of each speaker.

    A clip is an array of 16-bit samples, and each speaker has one recognizer. With
    ``chunk_seconds``, the clips are fed in pieces, and partial results are asked for.
    """
    with tempfile.NamedTemporaryFile() as audio:
        audio.writelines(clip.tobytes() for clips in speakers for clip in clips)
        audio.flush()
        sizes = [[clip.nbytes for clip in clips] for clips in speakers]
        chunk = chunk_seconds and 2 * round(chunk_seconds * rate)
        job = json.dumps([str(model), audio.name, sizes, rate, chunk])
        return json.loads(subprocess.check_output([sys.executable, __file__], input=job, text=True))


def text_of(recognizer, clip, chunk):
    texts, step = [], chunk or len(clip)
    for first in range(0, len(clip), step):
        has_ended = recognizer.AcceptWaveform(clip[first : first + step])
        if chunk and has_ended:
            texts.append(recognizer.Result())
        elif chunk:
            recognizer.PartialResult()
    return " ".join(json.loads(own)["text"] for own in (*texts, recognizer.FinalResult()))


def main():
    import vosk

    model, audio, sizes, rate, chunk = json.load(sys.stdin)
    vosk.SetLogLevel(-1)
    loaded, texts = vosk.Model(model), []
    with Path(audio).open("rb") as file:
        began = time.process_time()
        for own in sizes:
            recognizer = vosk.KaldiRecognizer(loaded, rate)
            texts += [text_of(recognizer, file.read(size), chunk) for size in own]
    print(json.dumps([time.process_time() - began, texts]))


if __name__ == "__main__":
    main()
