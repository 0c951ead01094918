"""Finds an encoder's files in a folder or on Hugging Face, and identifies them by a digest.

All the files that are read are plain data, so no code from a model can run.
"""

import errno
import importlib.util
import json
import logging
from pathlib import Path
from typing import Any, NamedTuple

from smtflow.lib.encoder.settings import RECOMMENDED
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.progress import log
from smtflow.lib.store.digests import file_digest, value_digest
from smtflow.lib.store.files import is_writable_folder

CONFIG, TOKENIZER, WEIGHTS = FILES = "config.json", "tokenizer.json", "model.safetensors"
# This lists the steps by which Sentence Transformers makes a sentence's vector.
MODULES = "modules.json"
# The defaults were chosen with this revision. Like a model without MODULES, it pools by the mean.
_PINNED = {RECOMMENDED: "e8f8c211226b894fcb81acc59f3b34ba3efd5f42"}
_FILES_OF_STEP = {
    "Transformer": (),
    "Pooling": (CONFIG,),
    "Dense": (CONFIG, WEIGHTS),
    "Normalize": (),
}
_LIBRARIES = "huggingface_hub", "ml_dtypes", "safetensors", "tokenizers"
_MODEL_TYPES = "bert", "xlm-roberta"


class EncoderId(NamedTuple):
    """Says which encoder is meant. A saved aligner holds this in place of the weights."""

    name: str  # on Hugging Face, or the absolute path of a folder
    digest: str  # of its files


def is_named(name: str) -> bool:
    """Tells whether the value of --encoder asks for one."""
    return name not in ("", "none")


def identify(name: str) -> EncoderId | None:
    """Returns the identity of the named encoder, and downloads it if need be."""
    if not is_named(name):
        return None
    digest = value_digest([file_digest(path) for path in fetched_files(name)])
    return EncoderId(str(Path(name).absolute()) if Path(name).is_dir() else name, digest)


def verify(wanted: EncoderId) -> None:
    """Refuses an encoder whose files are gone, or have changed since it was identified."""
    if identify(wanted.name) != wanted:
        cause = "this is no longer the encoder that the aligner was saved with"
        raise bad_input(wanted.name, f"{cause}; name it with --encoder to use it as it is now")


def local_files(name: str) -> list[Path]:
    """Returns the paths of the encoder's `FILES`. One that is not downloaded does not exist."""
    if not all(map(importlib.util.find_spec, _LIBRARIES)):
        raise SmtflowError("an encoder needs the extra encoder: pip install 'smtflow[encoder]'")
    if Path(name).is_dir():
        for file in FILES:
            if not Path(name, file).is_file():
                raise bad_input(name, f"an encoder needs {', '.join(FILES)}; it has no {file}")
        return [Path(name, file) for file in FILES]
    return [_cached(name, file) or Path(name, file) for file in FILES]


def _cached(name: str, file: str) -> Path | None:
    """Returns a file's place, where it may not be yet, or None if the model is known to lack it."""
    if Path(name).is_dir():
        return Path(name, file) if Path(name, file).is_file() else None
    from huggingface_hub import try_to_load_from_cache

    try:
        found = try_to_load_from_cache(name, file, revision=_PINNED.get(name))
    except ValueError:  # The name cannot be that of a model.
        raise bad_input(name, "there is no such folder for an encoder") from None
    return Path(found) if isinstance(found, str) else None if found else Path(name, file)


def declared_steps(name: str, fetch: bool = True) -> list[tuple[str, list[Path]]]:
    """Returns the kind and the files of each step from a model's last layer to a sentence's vector.

    Unless they may be fetched, it returns only what is there.
    """

    def place(file: str) -> Path | None:
        path = _cached(name, file)
        if path and not path.exists():
            return _download(name, file) if fetch else None
        return path

    if name in _PINNED or not (listing := place(MODULES)):
        return []
    try:
        modules = [
            (m["type"].rpartition(".")[2], m["path"]) for m in json.loads(listing.read_bytes())
        ]
    except (ValueError, TypeError, KeyError, AttributeError):
        raise bad_input(listing, "this is not a list of a model's modules") from None
    steps = []
    for kind, folder in modules:
        if kind not in _FILES_OF_STEP:
            raise bad_input(name, f"its module {kind} is none of {', '.join(_FILES_OF_STEP)}")
        files = {f"{folder}/{file}": place(f"{folder}/{file}") for file in _FILES_OF_STEP[kind]}
        if fetch and (missing := [file for file, path in files.items() if not path]):
            raise bad_input(name, f"its {MODULES} needs {missing[0]}, which it lacks")
        steps.append((kind, [*filter(None, files.values())]))
    return steps


def fetched_files(name: str) -> list[Path]:
    """Returns the paths of the encoder's `FILES`, after downloading those that are missing."""
    paths = []
    for file, path in zip(FILES, local_files(name), strict=True):
        if not (found := path if path.exists() else _download(name, file)):
            raise bad_input(name, f"an encoder needs {', '.join(FILES)}; it has no {file}")
        paths.append(found)
        if file == CONFIG:  # A model of another kind is refused before its weights are fetched.
            read_config(paths[0], name)
    return paths


def read_config(path: Path, name: str) -> dict[str, Any]:
    """Reads a model's configuration, and refuses a model that is not BERT or XLM-R."""
    try:
        config = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise bad_input(path, f"this is not a model's configuration: {error}") from None
    if (kind := config.get("model_type")) not in _MODEL_TYPES:
        raise bad_input(name, f"an encoder must be a BERT or XLM-R model, and this is {kind}")
    for key, usual in (("hidden_act", "gelu"), ("position_embedding_type", "absolute")):
        if config.get(key, usual) != usual:
            raise bad_input(name, f"an encoder's {key} must be {usual}, not {config[key]}")
    return config


def _download(name: str, file: str) -> Path | None:
    """Downloads a file of a model, and returns None if the model has no such file."""
    import huggingface_hub
    from huggingface_hub import errors

    # The library's own warnings about retries would bury the one line that says what to do.
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    try:
        if file == WEIGHTS:
            log.info("downloading the encoder %s (first use only)", name)
        return Path(huggingface_hub.hf_hub_download(name, file, revision=_PINNED.get(name)))
    except errors.RepositoryNotFoundError:
        cause = "it is neither a folder nor a public model on Hugging Face"
    except errors.RemoteEntryNotFoundError:
        return None
    except Exception as error:  # The library passes on the errors of whichever HTTP client it has.
        cache = Path(huggingface_hub.constants.HF_HUB_CACHE)
        is_full = isinstance(error, OSError) and error.errno == errno.ENOSPC
        if is_full or not is_writable_folder(cache):
            cause = f"the encoder cannot be stored, as {cache} is full or cannot be written to"
            raise bad_input(name, f"{cause}; set HF_HOME to another folder") from None
        cause = (
            "the encoder is not downloaded yet, and Hugging Face cannot be reached; go online "
            f"once, or give --encoder a folder with its {', '.join(FILES)}"
        )
    raise bad_input(name, cause)
