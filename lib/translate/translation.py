"""What the translator gives for a line, and what it holds of the line on the way."""

from dataclasses import dataclass, field
from typing import NamedTuple

from smtflow.lib.search.decoder import Hypothesis
from smtflow.lib.text.protection.quoting import Message
from smtflow.lib.translate.matching import Match
from smtflow.lib.translate.preprocessing import Line


@dataclass(frozen=True)
class Translation:
    """One translation of a line. `links` are (source, target) positions in the two token lists."""

    text: str
    score: float = 0.0
    features: dict[str, float] = field(default_factory=dict)
    source_tokens: list[str] = field(default_factory=list)
    tokens: list[str] = field(default_factory=list)
    links: list[tuple[int, int]] = field(default_factory=list)
    # If A* finished, `score` is the best possible, and the beam search fell short by this much.
    beam_error: float | None = None
    # This is the expected chrF, from 0 to 1. It is None if the model has no estimate.
    confidence: float | None = None
    # This is "exact" or "placeables" for a match in the translation memory. The score and the
    # features of a match are 0.
    match: str = ""
    # If no translation passed the check, `text` is the source, and this says what went wrong.
    fault: str = ""
    # These are the words to check, under "dropped", "added", "guessed" or "unknown".
    doubts: dict[str, list[str]] = field(default_factory=dict)


class Found(NamedTuple):
    """What the translation memory and the decoder found for a line, before it is written."""

    text: str
    message: Message  # the text without MessageFormat's quoting
    line: Line
    match: Match | None
    lists: list[list[Hypothesis]]  # each sentence's n-best list; none if a match made them needless

    @property
    def best(self) -> list[Hypothesis]:
        """The best hypothesis of each sentence."""
        return [hypotheses[0] for hypotheses in self.lists]
