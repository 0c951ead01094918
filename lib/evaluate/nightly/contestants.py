"""The models that the gate compares, each of which translates a line only once in its life."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

from smtflow.lib.corpus.text_model import TextModel
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, save
from smtflow.lib.store.fingerprint import fingerprint
from smtflow.lib.store.framing import whole
from smtflow.lib.store.model_folder import read_model
from smtflow.lib.translate.layering import text_model_of
from smtflow.lib.translate.opening import open_model
from smtflow.lib.translate.system import System
from smtflow.lib.translate.test_sets import translated_batches

# A model forgets its oldest lines beyond this many, as test sets come and go.
_MOST_LINES = 50_000


class Contestant(NamedTuple):
    """A model, with the file that keeps its translations for as long as the code stays the same."""

    folder: Callable[[], Path]
    memo: Path
    runtime: Callable[[], AbstractContextManager[Runtime]]

    def translate(self, lines: Sequence[str]) -> list[str]:
        """Returns the model's translations, and opens it only if some line is new to it."""
        known = self._known()
        if new := [line for line in dict.fromkeys(lines) if line not in known]:
            with self.runtime() as runtime:
                system = System(open_model(self.folder(), {}, for_scoring=True))
                found = itertools.chain(*translated_batches(system, new, runtime))
            known |= self.remember(new, [each.text for each in found])
        return [known[line] for line in lines]

    def remember(self, lines: Sequence[str], translations: Sequence[str]) -> dict[str, str]:
        """Keeps the model's translations of these lines, and returns them by their lines."""
        added = dict(zip(lines, translations, strict=True))
        latest = [*(self._known() | added).items()][-_MOST_LINES:]
        self.memo.parent.mkdir(parents=True, exist_ok=True)
        save(self.memo, "known translations", {"code": fingerprint(__name__), "lines": latest})
        return added

    def text_model(self) -> TextModel:
        """Opens the text model with the words of all the model's layers."""
        paths = read_model(self.folder())[0]
        return text_model_of(
            {name: Checkpoint(path, verified=True) for name, path in paths.items()}
        )

    def _known(self) -> dict[str, str]:
        stored = Checkpoint(self.memo, verified=True).value(-1) if whole(self.memo) else {}
        return dict(stored["lines"]) if stored.get("code") == fingerprint(__name__) else {}
