"""Every lattice command on one lattice of six minutes, and on one of an hour."""

import resource
import tempfile
from collections import Counter
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from tofro.lattice import write_lattices
from tofro.lattice.joining import joined
from tofro.tagging import Tagger, read_tagged

from harness import DATA, figure, print_table, timed

COMMANDS = [  # each reads the lattice, unless it names another input
    "lattice best --ctm",
    "lattice nbest",
    "lattice confusion",
    "lattice oracle @text",
    "lattice draw @out.svg",
    "lattice prune @out",
    "lattice rescore @out",
    "lattice rescore @out --encoding lexicographic",
    "lattice convert @out.ark",
    "lattice convert @out.txt",
    "lattice convert @out.slf",
    "lattice best <out.ark",
    "lattice best <out.txt",
    "lattice best <out.slf",
    "lattice posteriors",
    "lattice counts",
    "lattice factors",
    "lattice mbr",
    "lattice mbr --loss bleu",
    "index build @out",
]
WITH_TAGS = ["lattice tag @tagged --tagger @../tagger", "lattice determinize <tagged @out"]


def an_hour(pairs):
    """Take pairs of a lattice and its reference in turn, as often as it takes.

    In each round a word gives way to the next in frequency, so that no sentence is said twice.
    """
    counts = Counter(own.words[word] for own, _ in pairs for word in own.arcs["word"] if word)
    ranked, taken, seconds = [word for word, _ in counts.most_common()], [], 0
    for turn in count():
        others = dict(zip(ranked, ranked[turn:] + ranked[:turn], strict=True))
        for lattice, said in pairs:
            if seconds >= 3600:
                return taken
            words = tuple(others.get(word, word) for word in lattice.words)
            taken.append((replace(lattice, words=words), [others.get(w.lower(), w) for w in said]))
            seconds += lattice.times[-1]


def write_recording(folder, pairs):
    lattices = [lattice for lattice, _ in pairs]
    whole = joined(lattices, np.cumsum([0, *(own.times[-1] for own in lattices[:-1])]))
    write_lattices([whole], folder / "lattice")
    (folder / "text").write_text(" ".join([whole.id, *(w for _, said in pairs for w in said)]))
    print(f"{whole.times[-1] / 60:.1f} minutes: {whole.arcs.size:,} arcs")


def measured(command, folder):
    """Return the processor seconds and the peak gigabytes. ``<`` and ``@`` mark files."""
    words = command.split()
    if "<" not in command:
        words.insert(2, "<lattice")
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    gigabytes = timed(*(folder / word[1:] if word[0] in "<@" else word for word in words))[1]
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, gigabytes


def run(test_set, out):
    found = test_set.transcripts()
    hour = an_hour([(found[name].lattice, said) for name, said in test_set.references.items()])
    commands, rows = COMMANDS, []
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short"), Path(folder, "long")
        write_recording(short, hour[::10])
        write_recording(long, hour)
        if treebank := sorted(DATA.glob("pos/ud-ewt/*train*")):
            Tagger.train(read_tagged(treebank[0], punctuation=False)).save(Path(folder, "tagger"))
            commands = COMMANDS + WITH_TAGS
        for command in commands:
            measured(command, short)  # which compiles
            (seconds, gigabytes), (longer, larger) = (measured(command, f) for f in (short, long))
            rows.append(
                {
                    "command": command.replace("@", "").replace("<", ""),
                    "6 minutes: s": seconds,
                    "6 minutes: GB": gigabytes,
                    "an hour: s": longer,
                    "an hour: GB": larger,
                    "times as long": longer / seconds,
                }
            )
    print_table(rows)
    return [
        figure(f"lattice commands, {name}, at most", max(row[name] for row in rows))
        for name in ("times as long", "an hour: GB")
    ]
