"""Load a grammar for a model: its words' phones, its graphs, and its model of other speech."""

from typing import NamedTuple

from ...acoustic.beams import Beams
from ...acoustic.model import AcousticModel
from ...base.errors import TofroError, examples
from ...decoder.search.decoder import Decoder
from ...graph.grammar.acceptor import UNKNOWN_WORD, Grammar
from ...graph.grammar.garbage import Garbage
from ...graph.grammar.reading import read_grammar
from ...graph.lexicon.pronouncer import Pronouncer
from ...graph.sources import Costs
from ..settings import NetworkSettings

# A grammar has few paths, and the one that is spoken may lag far behind the model of other speech.
_WIDE = (
    ("beam", 30.0),
    ("max_beam", 45.0),
    ("max_active", 3_000),
    ("min_active", 20),
    ("look_ahead", 0.0),
)


class LoadedGrammar(NamedTuple):
    """What a pipeline needs of a grammar, beside its graphs."""

    grammar: Grammar
    reject: float

    def garbage(self, model: AcousticModel, scale: float) -> Garbage | None:
        """Return what adds the scores of other speech, for one utterance or stream."""
        if not (self.reject or UNKNOWN_WORD in self.grammar.places):
            return None
        toll = model.rejection_cost * model.frame_shift / (self.reject or 1)
        return Garbage(model.is_pause, scale, toll * scale / model.acoustic_scale)

    def tags(self, words: list[str]) -> tuple[str, ...]:
        return self.grammar.tags(words)


def load_grammar(
    model: AcousticModel, settings: NetworkSettings, pronouncer: Pronouncer
) -> tuple[Decoder, LoadedGrammar]:
    from ...graph.grammar.build import build_grammar_graphs  # which loads OpenFst

    assert settings.grammar is not None
    grammar = read_grammar(settings.grammar)
    words = [word for word in grammar.places if word != UNKNOWN_WORD]
    lexicon = pronouncer(words, settings.extra_lexicon)
    if lacking := [word for word in words if word not in lexicon]:
        problem = f"{grammar.places[lacking[0]]}: {lacking[0]!r} has no pronunciation"
        others = f", nor have {examples(lacking[1:])}" if lacking[1:] else ""
        raise TofroError(f"{problem}{others}; give the phones in an --extra-lexicon")
    costs = Costs(model.transition_scale, model.silence_prob, model.word_cost)
    graphs = build_grammar_graphs(
        grammar, lexicon, pronouncer.pauses, model.hmms, costs, rejects=settings.reject > 0
    )
    return Decoder(graphs, Beams(model.beams.factor, _WIDE, _WIDE)), LoadedGrammar(
        grammar, settings.reject
    )
