from smtflow.lib.corpus.encoded import CorpusSummary
from smtflow.lib.phrases.listing import moses_lines


def exported(table, alignment):
    """The lines of the phrase table and the reordering table that were built from an alignment."""
    return moses_lines(table, *alignment.summary(CorpusSummary)[:2])
