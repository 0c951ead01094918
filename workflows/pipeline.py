"""The main workflow, which runs every stage from a parallel corpus to a report."""

from smtflow.lib.update.settings import UpdateSettings
from smtflow.tasks.stages.translation.report_bleu import PublishRun


class FullPipeline(PublishRun):
    """Trains a model on a parallel corpus, translates a test set and scores it.

    The model, the translations and a report are written to WORKDIR/runs/NAME.
    """

    is_workflow = True
    extra_groups = (UpdateSettings,)
