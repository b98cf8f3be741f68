"""From an audio file to words, with the same acoustic model, lexicon and LM.

pocketsphinx runs with its defaults, and with narrower settings. The fastest of those whose WER is
within a point of its defaults' is taken to dev-other, if that lies beside the test set.
"""

from functools import partial

import pocketsphinx

from harness import print_table, recognizer

TOLERANCE = 1.0  # points of WER


def narrow(beam, word_beam, hmms, **others):
    beams = dict.fromkeys(("beam", "pbeam"), beam) | {"wbeam": word_beam}
    return beams | {"maxhmmpf": hmms} | others


SETTINGS = {
    "defaults": {},
    "3,000 HMMs": narrow(1e-48, 7e-29, 3_000),
    "3,000 HMMs, one pass": narrow(1e-48, 7e-29, 3_000, fwdflat=False),
    "beam 1e-40, 2,000 HMMs, one pass": narrow(1e-40, 1e-20, 2_000, fwdflat=False),
    "beam 1e-30, 1,000 HMMs, one pass": narrow(1e-30, 1e-15, 1_000, fwdflat=False),
}


def theirs(peer, utterance):
    samples = (32768 * utterance.read().at_rate(16000)).clip(-32768, 32767).astype("<i2")
    peer.start_utt()
    peer.process_raw(samples.tobytes(), full_utt=True)
    peer.end_utt()
    return peer.hyp().hypstr.split() if peer.hyp() else []


def compare(test_set, names):
    peers = {name: pocketsphinx.Decoder(loglevel="FATAL", **SETTINGS[name]) for name in names}
    systems = {name: partial(theirs, peer) for name, peer in peers.items()}
    systems["tofro"] = lambda utterance: recognizer().transcribe(*utterance.read()).text.split()
    seconds, results = test_set.time_in_turns(systems, lambda utterance: utterance)
    rows = [
        {"set": test_set.name, "system": name, "seconds": seconds[name]}
        | {"WER, %": test_set.wer(results[name]), "against tofro": seconds[name] / seconds["tofro"]}
        for name in systems
    ]
    print_table(rows)
    return rows[:-1]


def run(test_set, out):
    rows = compare(test_set, SETTINGS)
    as_good = (row for row in rows if row["WER, %"] <= rows[0]["WER, %"] + TOLERANCE)
    tuned = min(as_good, key=lambda row: row["seconds"])["system"]
    if test_set.other:
        compare(test_set.other, dict.fromkeys(("defaults", tuned)))
    return []
