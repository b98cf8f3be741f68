"""The thesis's table 2.2, from `tofro analyze`. Its report is left in the output folder."""

from tofro import Recognizer

from harness import print_table


def run(test_set, out):
    folder = out / f"errors-{test_set.name}"
    report = Recognizer().analyze(test_set.folder, folder, every=test_set.step)
    print(
        f"\n{report['wide_words']} words; the wide search was beaten {report['wide_beaten']} times"
    )
    print_table([{"beam": row["beam"], **row["word_errors"]} for row in report["beams"]])
    print_table([{"beam": row["beam"], **row["islands"]} for row in report["beams"]])
    causes = report["causes"]["searches"].items()
    print_table(
        [{"result of": s, **{why: n["utterances"] for why, n in c.items()}} for s, c in causes]
    )
    return []
