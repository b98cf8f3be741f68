"""Build a pair of graphs into a folder."""

from dataclasses import replace
from typing import Any

from ...acoustic.catalog import load_model
from ...acoustic.model import ModelOptions
from ...base.embedded import EMBEDDED
from ...base.errors import FilePath
from ...base.files import check_writable
from ...base.progress import Progress, no_progress
from ...graph.phrases import ExtraLexicon
from . import finding
from .extra_words import ExtraWords


def build_graph(
    out_dir: FilePath,
    *,
    model: FilePath = EMBEDDED,
    lexicon: FilePath | None = None,
    lm: FilePath | None = None,
    extra_lexicon: ExtraLexicon | None = None,
    prune: float | None = None,
    max_ngrams: int | None = None,
    transition_scale: float | None = None,
    self_loop_scale: float | None = None,
    openfst: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write the forward and backward graphs into a folder, for ``Recognizer(graph=out_dir)``.

    Args:
        model: As for `Recognizer`.
        lexicon: A file, or Kaldi's ``lang`` folder. A Sphinx model has the embedded one by
            default, and a CTC model spells the words itself.
        lm: By default the ``lang`` folder's ``G.fst``, or else the embedded one.
        extra_lexicon: More pronunciations for its words: a file, or ``{word: phones}``.
        prune: A threshold for `prune_lm`.
        max_ngrams: How many n-grams, beside the unigrams, may be left. With neither this nor
            ``prune``, 300,000. A pruned model is kept whole too, for rescoring.
        transition_scale: Kaldi's option of that name; by default 1.
        self_loop_scale: The same; by default 0.1, and 1 for a chain model.
        openfst: Whether to write ``HCLG.fst``, ``HCLG_backward.fst`` and ``words.txt`` too.

    Return the number of ``"words"``, and the ``"states"`` and ``"arcs"`` of the ``"forward"`` and
    of the ``"backward"`` graph.
    """
    near = finding.folders_of(lexicon)
    loaded = load_model(model, ModelOptions(near, None, transition_scale, self_loop_scale))
    sources = finding.find_sources(loaded, lexicon, lm, prune, max_ngrams)
    folder, progress = check_writable(out_dir), progress or no_progress
    extra = ExtraWords(loaded.hmms, sources.lm).of(extra_lexicon)
    sources = replace(sources, extra=extra)
    pair = finding.make_graphs(sources, progress)
    finding.save_graphs(pair, sources, folder, progress)
    if openfst:
        from ...graph.export import export_graphs  # which loads OpenFst

        export_graphs(pair, loaded.hmms, folder)
    sizes = {
        name: {"states": graph.fst.num_states, "arcs": graph.fst.arcs.size}
        for name, graph in (("forward", pair.forward), ("backward", pair.backward))
        if graph
    }
    return {"words": len(pair.words) - len(("<eps>", "<s>", "</s>")), **sizes}
