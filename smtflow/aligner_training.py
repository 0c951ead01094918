"""Trains an aligner as the user's settings say, for the commands and for `Aligner`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from smtflow.lib.align.experience import warn_of_little_text
from smtflow.lib.align.inputs.known_pairs import known_pairs
from smtflow.lib.align.inputs.sampling import draw_sample
from smtflow.lib.align.inputs.splitting import splitters_for
from smtflow.lib.align.linking import Linker
from smtflow.lib.align.settings import DictionarySettings, LinkSettings, Sampling
from smtflow.lib.align.standalone import is_too_long, store_pairs, store_spaced_lines
from smtflow.lib.align.training.chain_training import train_chain
from smtflow.lib.corpus.encoded import CorpusSummary, TokenPair
from smtflow.lib.datasets.pairs import read_term_pairs
from smtflow.lib.encoder.model_files import identify
from smtflow.lib.encoder.settings import EncoderSettings
from smtflow.lib.encoder.vectors import open_encoder
from smtflow.lib.errors import bad_input
from smtflow.lib.evaluate.aer import load_gold
from smtflow.lib.evaluate.gold_pairs import learn_from_gold
from smtflow.lib.evaluate.settings import SupervisionSettings
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint

T = TypeVar("T")


class Trainer:
    """Stores parallel text as a corpus and trains an aligner on it, outside the Luigi workflow."""

    def __init__(self, given: Mapping[str, Any], runtime: Runtime) -> None:
        """Reads the dictionary, gold links and encoder, so that their faults show at once."""
        self._given, self._runtime = given, runtime
        self.splitters = splitters_for(given)
        terms, supervision = DictionarySettings.pick(given), SupervisionSettings.pick(given)
        supervision.require_posteriors(LinkSettings.pick(given))
        self._known = None
        if terms.dictionary:
            self._known = known_pairs(read_term_pairs(terms.dictionary, given), self.splitters)
        self._gold_settings = supervision.as_gold()
        self._gold = load_gold(self._gold_settings) if supervision.supervise else []
        self._encoder = identify(EncoderSettings.pick(given).encoder)
        if self._encoder:
            open_encoder(self._encoder)

    def store(self, pairs: Iterable[T], split: Callable[[T], TokenPair]) -> Checkpoint:
        """Tokenises the pairs with `split`, and returns them as a corpus to train on.

        With the setting `sample`, only the pairs that are drawn are tokenised and stored.
        """
        sampling = Sampling.pick(self._given)
        if not sampling.sample:
            return store_pairs(map(split, pairs), self._runtime)
        drawn = map(split, draw_sample(pairs, sampling.sample, sampling.seed, len(self._gold)))
        # Overlong pairs are emptied here, as a warning would give their line in the sample.
        return store_pairs(
            (((), ()) if is_too_long(pair) else pair for pair in drawn), self._runtime
        )

    def store_lines(self, lines: Iterable[tuple[str, str]]) -> Checkpoint:
        """Returns pairs of lines as a corpus to train on, tokenised by this trainer's splitters."""
        if self.splitters.languages or Sampling.pick(self._given).sample:
            return self.store(lines, self.splitters.split)
        return store_spaced_lines(lines, self._runtime)

    def train(self, corpus: Checkpoint) -> Linker:
        """Trains the chain of alignment models, and a link classifier if there are gold links."""
        if len(self._gold) > (pairs := corpus.summary(CorpusSummary).pairs):
            cause = f"it covers {len(self._gold)} pairs, but the text has {pairs}"
            raise bad_input(self._gold_settings.gold, cause)
        model = train_chain(corpus, self._given, self._runtime, self._known)
        classifier = None
        if self._gold:
            classifier = learn_from_gold(
                corpus, model, self._gold, self._gold_settings, self._encoder
            )
        if not self._encoder:
            warn_of_little_text(model)
        settings = LinkSettings.pick(self._given)
        return Linker(model, settings, classifier, self.splitters.languages, self._encoder)
