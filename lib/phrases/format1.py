"""Opens a stored phrase table, and converts one of format 1, which kept every field in full."""

from typing import Any

import numpy as np

from smtflow.lib.align.links.link_arrays import Links
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.phrases.compaction import ScoredPairs, compact, linkings_of, share_rows
from smtflow.lib.phrases.table import OFTEN, Phrases, PhraseTable
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.records import restore
from smtflow.lib.structures.packed_rows import in_steps
from smtflow.lib.structures.quantization import FINE_STEP


def read_phrase_table(checkpoint: Checkpoint) -> PhraseTable:
    """Returns a checkpoint's phrase table, converted if it is of format 1."""
    value = checkpoint.value(-1)
    if "entries" in value:
        words = len(value["word_translations"])
        value["phrases"] = _converted(value["entries"], words, value["longest"])
    return restore(PhraseTable, value)


def _converted(old: dict[str, Any], source_words: int, longest: int) -> Phrases:
    """Packs the entries of format 1, leaving out source phrase 0, which was an empty dummy.

    Each source phrase has its `hashes`, its `sources` and the `offsets` of its pairs. Each pair has
    its `targets`, `links`, float32 `scores` and `reordering`, and int32 `counts`.
    """
    targets, times = Sentences(**old["targets"]), np.minimum(old["counts"][:, 2], OFTEN)
    pairs = ScoredPairs(
        Sentences(old["sources"]["words"], old["sources"]["offsets"][1:]),
        np.diff(old["offsets"][1:]),
        in_steps(old["scores"], FINE_STEP),
        targets.offsets[:-1],
        linkings_of(Links(**old["links"]), targets.lengths, longest),
        share_rows(np.column_stack([in_steps(old["reordering"], FINE_STEP), times])),
        old["counts"],
    )
    return compact([lambda: pairs], targets.words, source_words, FINE_STEP, longest)
