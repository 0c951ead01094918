"""Filters a corpus by the base's verdicts, so that only the pairs added since are judged."""

import itertools
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from smtflow.lib.filtering.corpus_filter import SMALL_SAMPLE, reasons_to_drop, sample_of
from smtflow.lib.filtering.pair_filter import report_dropped
from smtflow.lib.reading.chunks import numbered_rows, text_rows, write_text_rows
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.update.difference import added_pairs


def filter_added(
    inputs: Mapping[str, Checkpoint], given: Mapping[str, Any], out: Path, runtime: Runtime
) -> None:
    """Copies the "text" without the pairs that the base dropped, and without bad new ones.

    The other `inputs` are its "hashes", and the base's hashes before and after filtering.
    """
    text = inputs["text"]
    is_new = added_pairs(inputs["hashes"], inputs["base unfiltered"])
    kept = ~added_pairs(inputs["hashes"], inputs["base filtered"])
    if added := [*itertools.compress(text_rows(text), is_new.tobytes())]:
        # The filter learns from the new pairs too, or else a new subject would look like noise.
        old = sample_of(itertools.compress(text_rows(text), kept.tobytes()), SMALL_SAMPLE)
        reasons = [
            *reasons_to_drop(added, old + sample_of(added, SMALL_SAMPLE // 2), given, runtime)
        ]
        report_dropped(Counter(reasons))
        kept[is_new] = np.array(reasons) == ""
    write_text_rows(out, itertools.compress(numbered_rows(text), kept.tobytes()))
