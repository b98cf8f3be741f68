"""Kaldi's own programs as an oracle, and small networks for them to make."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from places import ROOT

FEATURES, IVECTOR = 8, 3


def kaldi(script, folder):
    """Run shell lines in a folder and return what they print; or skip the test."""
    path = os.pathsep.join((os.environ["PATH"], str(ROOT / ".venv" / "kaldi" / "bin")))
    if not (program := shutil.which("nnet3-compute", path=path)):
        pytest.skip("needs Kaldi's programs on the PATH; see docs/development.md")
    libraries = Path(program).parents[1] / "lib" / "fst"
    environment = {**os.environ, "PATH": path, "LD_LIBRARY_PATH": str(libraries), "LC_ALL": "C"}
    command = ["bash", "-eo", "pipefail", "-c", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout


class Config:
    """A network's config, in which each layer reads the one before unless it is told otherwise."""

    def __init__(self):
        self.lines = [
            f"input-node name=input dim={FEATURES}",
            f"input-node name=ivector dim={IVECTOR}",
        ]
        self.last = "input"

    def __call__(self, kind, options, source="{}"):
        name = f"n{len(self.lines)}.{kind.lower()}"
        self.lines.append(f"component name={name} type={kind}Component {options}")
        self.lines.append(
            f"component-node name={name} component={name} input={source.replace('{}', self.last)}"
        )
        self.last = name
        return name

    def ending(self, size, pdfs, *, softmax=False):
        before = self.last
        self("NaturalGradientAffine", f"input-dim={size} output-dim={pdfs}")
        if softmax:
            self("LogSoftmax", f"dim={pdfs}")
        self.lines.append(f"output-node name=output input={self.last}")
        self("ElementwiseProduct", f"input-dim={size} output-dim={size // 2}", before)  # never run
        self.lines.append(f"output-node name=output-xent input={self.last}")
        return "\n".join(self.lines) + "\n"


def tdnn(pdfs):
    add, spliced = Config(), 3 * FEATURES + IVECTOR
    add(
        "FixedAffine",
        f"input-dim={spliced} output-dim={spliced}",
        "Append(Offset({}, -1), {}, Offset({}, 1), ReplaceIndex(ivector, t, 0))",
    )
    add("NaturalGradientAffine", f"input-dim={spliced} output-dim=12")
    add("RectifiedLinear", "dim=12")
    add("Normalize", "dim=12 block-dim=6 target-rms=0.5 add-log-stddev=true")
    add(
        "Affine",
        "input-dim=31 output-dim=24",
        "Append(Offset({}, -3), Offset({}, 2), ReplaceIndex(Round(ivector, 10), t, 0))",
    )
    add("Pnorm", "input-dim=24 output-dim=12")
    add("Dropout", "dim=12 dropout-proportion=0.25")
    add("NaturalGradientPerElementScale", "dim=12 param-stddev=0.5")
    add("PerElementOffset", "dim=12 block-dim=4 param-stddev=0.5")
    add("Sigmoid", "dim=12", "Sum({}, Const(0.5, 12))")
    add("SumGroup", "sizes=1,2,3,1,1,4")
    add("Tanh", "dim=6")
    return add.ending(6, pdfs, softmax=True)


def tdnn_f(pdfs):
    add = Config()
    add("FixedAffine", f"input-dim={FEATURES} output-dim={FEATURES}")
    norm = add("BatchNorm", f"dim={FEATURES}")
    add.lines.append(f"dim-range-node name=part input-node={norm} dim-offset=2 dim=4")
    add.lines.append(f"dim-range-node name=other input-node={norm} dim-offset=3 dim=4")
    add("SpecAugmentTimeMask", f"dim={FEATURES}")
    add(
        "NoOp",
        f"dim={FEATURES + 4 + IVECTOR}",
        "Append({}, Sum(Offset(Scale(-1, other), -1), Offset(part, 1)), "
        "ReplaceIndex(Scale(0.4, ivector), t, 0))",
    )
    add("NaturalGradientAffine", f"input-dim={FEATURES + 4 + IVECTOR} output-dim=16")
    add("RectifiedLinear", "dim=16")
    add("BatchNorm", "dim=16 target-rms=0.5")
    for left, right in (("-1,0", "0,1"), ("0", "0"), ("-3,0", "0,3")):
        bypass = add.last
        add("Tdnn", f"input-dim=16 output-dim=4 use-bias=false time-offsets={left}")
        add("Tdnn", f"input-dim=4 output-dim=16 time-offsets={right}")
        add("RectifiedLinear", "dim=16")
        add("BatchNorm", "dim=16")
        add("GeneralDropout", "dim=16 dropout-proportion=0.2 continuous=true")
        add("NoOp", "dim=16", f"Sum(Scale(0.66, {bypass}), {{}})")
    add("Linear", "input-dim=16 output-dim=6")
    return add.ending(6, pdfs)


def cnn_tdnn(pdfs):
    add, size = Config(), 2 * FEATURES
    add("Linear", f"input-dim={IVECTOR} output-dim={FEATURES}", "ReplaceIndex(ivector, t, 0)")
    columns = ",".join(str(i // 2 + i % 2 * FEATURES) for i in range(size))
    add("Permute", f"column-map={columns}", "Append(input, {})")
    for filters, height, out, step, times in ((2, 8, 8, 1, "-1,0,1"), (3, 8, 4, 2, "-3,0,3")):
        shape = f"num-filters-in={filters} height-in={height} num-filters-out=3 height-out={out}"
        add(
            "TimeHeightConvolution",
            f"{shape} height-subsample-out={step} height-offsets=-1,0,1 "
            f"time-offsets={times} bias-stddev=0.5",
        )
        add("RectifiedLinear", f"dim={3 * out} block-dim=3")
        add("BatchNorm", f"dim={3 * out} block-dim=3")
    add("ScaleAndOffset", "dim=12 block-dim=3")
    add("SumBlock", "input-dim=12 output-dim=6 scale=0.5")
    return add.ending(6, pdfs)


NETWORKS = {"tdnn": tdnn, "tdnn-f": tdnn_f, "cnn-tdnn": cnn_tdnn}


def make_network(kind, pdfs, folder):
    """Write ``final.raw``, with statistics for its batch normalization as training would leave."""
    (folder / "config").write_text(NETWORKS[kind](pdfs))
    text = kaldi("nnet3-init --binary=false --srand=1 config -", folder)
    rng = np.random.default_rng(0)

    def trained(found):
        mean, variance = (
            " ".join(map(str, rng.uniform(low, 1, int(found[2])))) for low in (-1, 0.3)
        )
        return f"{found[1]}<Count> 100 <StatsMean> [ {mean} ] <StatsVar> [ {variance} ]"

    unknown = r"(<BlockDim> (\d+) <Epsilon> [^\[]*)<Count> 0 <StatsMean>[^\]]*\][^\]]*\]"
    (folder / "final.raw").write_text(re.sub(unknown, trained, text))
