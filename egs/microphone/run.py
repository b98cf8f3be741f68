"""Transcribe the microphone until Ctrl-C. It needs `pip install sounddevice`."""

from contextlib import suppress

import sounddevice

from tofro import Partial, Recognizer

RATE = 16000


def show(results):
    for result in results:
        if isinstance(result, Partial):
            print(f"\r\x1b[K{result.text[-70:]}", end="", flush=True)
        else:
            print(f"\r\x1b[K{result.words[0].start:7.2f}  {result.text}")


recognizer = Recognizer()
stream = recognizer.stream(RATE)
print("Speak now. Ctrl-C ends it.")
microphone = sounddevice.RawInputStream(RATE, channels=1, dtype="int16", latency="high")
with microphone, suppress(KeyboardInterrupt):
    while True:
        samples, _ = microphone.read(RATE // 10)
        show(stream.feed(bytes(samples)))
show(stream.finish())
