"""``tofro export``."""

from pathlib import Path
from typing import Annotated

import typer

from .console import ProgressDisplay, say


def export(
    model: Annotated[str, typer.Argument(help="A CTC model, as hf:NAME_OR_FOLDER.")],
    out_dir: Annotated[Path, typer.Argument(help="A new folder, for --model onnx:OUT_DIR.")],
    audio: Annotated[
        list[Path], typer.Argument(help="Speech in the model's language, to compare the two on.")
    ],
    int8: Annotated[
        bool, typer.Option("--int8", help="Use 8-bit matrix products: faster, and smaller.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Threads.  [default: one for each core]")
    ] = None,
) -> None:
    """Export a CTC model to ONNX, which runs without torch.

    The export is kept only if it hears in the audio what the original does.
    """
    from ..recipes.export.job import export_model

    with ProgressDisplay() as progress:
        found = export_model(model, out_dir, audio, int8=int8, jobs=jobs, progress=progress)
    say(f"the export changes {found.changed:,} of the {found.tokens:,} tokens in that speech")
    say(f"wrote {out_dir}; use it with --model onnx:{out_dir}")
