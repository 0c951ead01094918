"""What users run with `luigi --module workflows`: the workflows here, and any stage of `tasks`."""

from workflows import habits
from workflows.alignment_study import AlignmentStudy
from workflows.decoder_study import DecoderStudy
from workflows.nightly import NightlyEvaluation
from workflows.pipeline import FullPipeline

__all__ = ["AlignmentStudy", "DecoderStudy", "FullPipeline", "NightlyEvaluation"]

habits.adopt()
