"""The settings that name the training, dev and test data."""

from dataclasses import dataclass

from smtflow.lib.errors import SmtflowError
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.reading.settings import DocumentFolder
from smtflow.lib.settings import setting


@dataclass(frozen=True, kw_only=True)
class CorpusSettings(ReadingSettings, DocumentFolder):
    """The settings that name the training, dev and test data, and say how to read it."""

    train: tuple[str, ...] = setting(
        (),
        "Training corpora: data/train for data/train.fr and data/train.en, or a file, an archive, "
        "a folder, a pattern or a URL. Without any data, the built-in corpus is used.",
        path=True,
    )
    background: tuple[str, ...] = setting(
        (),
        "General corpora, named like --train, that fill the gaps in your own. They are built once "
        "in a workdir, and never give a dev set, a test set or a match.",
        path=True,
    )
    layer: str = setting(
        "own", "The layer for which a single stage runs.", choices=("own", "background")
    )
    dev: str = setting(
        "", "The tuning set, named like a test set. Without it, one is held out.", path=True
    )
    test: str = setting(
        "",
        "The test sets, named like --train or as sacrebleu:wmt14. Without any, one is held out.",
        path=True,
    )
    corpus: tuple[str, ...] = setting(
        (),
        "Public corpora to train on: europarl, multi30k, builtin, opus:NAME, opus:NAME/VERSION, "
        "or a URL, which may end in #sha256=CHECKSUM.",
    )
    max_pairs: int = setting(0, "Train on the first so many pairs; 0 takes all.", minimum=0)
    hold_out: bool = setting(
        True, "Take a dev or test set that is not given out of the training data."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_two_languages()
        if self.layer == "background" and not self.background:
            raise SmtflowError("--layer background needs --background")
        if self.background and not (self.train or self.corpus or self.documents):
            raise SmtflowError("--background needs a corpus of your own: name it with --train")
