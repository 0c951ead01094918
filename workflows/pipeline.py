from smtflow.tasks.stages.translation.report_bleu import PublishRun


class FullPipeline(PublishRun):
    """From a parallel corpus to a model, its translations of a test set, and a report."""

    is_workflow = True
