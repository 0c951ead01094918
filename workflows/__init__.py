"""What users run with `luigi --module workflows`: the workflows here, and any stage of `tasks`.

The package's own name is `smtflow.workflows`, which also serves a project that has a `workflows`.
"""

import importlib
import sys

__all__ = ["AlignmentStudy", "DecoderStudy", "FullPipeline", "NightlyEvaluation"]

if __name__ == "workflows":
    # Both names must give the same modules, or Luigi would find every task twice.
    importlib.import_module("smtflow.workflows")
    for name, module in list(sys.modules.items()):
        if f"{name}.".startswith("smtflow.workflows."):
            sys.modules[name.removeprefix("smtflow.")] = module
else:
    from smtflow.workflows import luigi_patches
    from smtflow.workflows.alignment_study import AlignmentStudy
    from smtflow.workflows.decoder_study import DecoderStudy
    from smtflow.workflows.nightly import NightlyEvaluation
    from smtflow.workflows.pipeline import FullPipeline

    luigi_patches.install()
