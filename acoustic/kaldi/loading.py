"""Read ``final.mdl``, as the kind of model that it is."""

from ...base.kaldi_reader import KaldiReader
from .folder import KaldiFolder
from .gmm.model import GmmModel
from .model import KaldiModel
from .nnet3.model import NeuralModel
from .transitions import read_transition_model


def load_kaldi_model(folder: KaldiFolder) -> KaldiModel:
    reader = KaldiReader.open(folder.model_file)
    transitions = read_transition_model(reader)
    return (GmmModel if reader.peek() == "<DIMENSION>" else NeuralModel)(
        folder, transitions, reader
    )
