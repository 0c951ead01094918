"""What a series keeps beside each model, out of the reach of later nights' data."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from smtflow.lib.evaluate.nightly.verdicts import TestResult
from smtflow.lib.store.files import copy_file, read_json
from smtflow.lib.store.framing import read_footer, whole
from smtflow.lib.store.results import read_document, write_document

_METRICS = ("bleu", "chrf")


class KeptTest(NamedTuple):
    """A test set of the night on which a model was accepted, with that model's scores on it."""

    examples: Path
    text_digest: str
    scores: dict[str, float]

    @classmethod
    def of(cls, examples: Path, result: TestResult) -> "KeptTest":
        """Returns a test set with a result's scores on the lines that were not trained on."""
        scores = {name: float(result.get(f"judged_{name}") or result[name]) for name in _METRICS}
        return cls(examples, result.get("text_digest", ""), scores)


class Evidence:
    """The folder with a model's test sets, translations, training hashes and model.json."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.training_keys = folder / "training-keys.msgpack"
        self.translations = folder / "translations.msgpack"
        # This copy lists the model's parts, so that a damaged model can be restored.
        self.model_index = folder / "model.json"
        self._file = folder / "evidence.json"

    def _read(self) -> dict[str, Any]:
        """A damaged file counts as missing, as the series can gain its content again."""
        is_whole = isinstance(read_json(self._file), dict)
        return read_document(self._file) if is_whole else {"pairs": None, "tests": {}}

    def _write(self, **changes: Any) -> None:
        content = {name: self._read()[name] for name in ("pairs", "tests")}
        write_document(self._file, content | changes)

    @property
    def pairs(self) -> int | None:
        """The number of training pairs, or None if the training text is not known."""
        return self._read()["pairs"] if whole(self.training_keys) else None

    def note_training(self, own: Path, others: Sequence[Path] = ()) -> None:
        """Keeps the hashes of the training text and of `others` that were seen, unless it has them.

        Each is a checkpoint of a text, or of its hashes.
        """
        if self.pairs is None:
            from smtflow.lib.evaluate.nightly.training_keys import write_training_keys

            self.folder.mkdir(parents=True, exist_ok=True)
            self._write(pairs=write_training_keys(own, others, self.training_keys))

    @property
    def tests(self) -> dict[str, KeptTest]:
        """The test sets that are kept and whole, by their names."""
        return {
            name: KeptTest(self.folder / each["file"], each["text_digest"], each["scores"])
            for name, each in self._read()["tests"].items()
            if whole(self.folder / each["file"])
        }

    def keep(self, tests: Mapping[str, KeptTest]) -> None:
        """Keeps copies of these test sets in place of any earlier ones."""
        self.folder.mkdir(parents=True, exist_ok=True)
        listed = {}
        for name, (examples, text_digest, scores) in tests.items():
            file = f"test-{read_footer(examples)[1][:16]}.msgpack"
            if not whole(self.folder / file):
                copy_file(examples, self.folder / file)
            listed[name] = {"file": file, "text_digest": text_digest, "scores": scores}
        self._write(tests=listed)
        for path in self.folder.glob("test-*"):
            if all(path.name != each["file"] for each in listed.values()):
                path.unlink()
