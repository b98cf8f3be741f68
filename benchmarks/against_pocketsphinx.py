"""From an audio file to words, with each recognizer's defaults and the same acoustic model."""

import pocketsphinx

from tofro import Recognizer

from harness import print_table, verdict


def run(test_set, out):
    recognizer, peer = Recognizer(jobs=1), pocketsphinx.Decoder(loglevel="FATAL")

    def theirs(utterance):
        samples = (32768 * utterance.read().at_rate(16000)).clip(-32768, 32767).astype("<i2")
        peer.start_utt()
        peer.process_raw(samples.tobytes(), full_utt=True)
        peer.end_utt()
        return peer.hyp().hypstr.split() if peer.hyp() else []

    def ours(utterance):
        return recognizer.transcribe(*utterance.read()).text.split()

    seconds, results = test_set.time_in_turns({"pocketsphinx": theirs, "tofro": ours}, lambda u: u)
    wer = {name: test_set.wer(hypotheses) for name, hypotheses in results.items()}
    print_table([{"system": name, "seconds": seconds[name], "WER, %": wer[name]} for name in wer])
    ratio, gap = seconds["pocketsphinx"] / seconds["tofro"], wer["tofro"] - wer["pocketsphinx"]
    return [
        verdict("times faster than pocketsphinx", ratio, at_least=6),
        verdict("points of WER above pocketsphinx", gap, at_most=0),
    ]
