"""Declares the setting that names a pretrained encoder."""

from dataclasses import dataclass

from smtflow.lib.settings import Settings, setting

RECOMMENDED = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"


@dataclass(frozen=True, kw_only=True)
class EncoderSettings(Settings):
    """The setting that adds a pretrained encoder's evidence to what is learnt from the text."""

    encoder: str = setting(
        "",
        "A pretrained multilingual BERT or XLM-R model, by its name on Hugging Face or as a "
        f"folder. It is slower and more accurate. Try {RECOMMENDED}. "
        "none turns off that of a saved aligner.",
        path=True,
    )
