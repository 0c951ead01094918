"""sacrebleu's named test sets: we download them, and sacrebleu turns them into plain text."""

import copy
import difflib
import itertools
import posixpath
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sacrebleu.dataset import DATASETS

from smtflow.lib.datasets.downloads.fetching import download
from smtflow.lib.datasets.downloads.remote import Remote, SacrebleuSet
from smtflow.lib.errors import SmtflowError, bad_input
from smtflow.lib.reading.archives import open_archive
from smtflow.lib.reading.streams import ByteStream, file_stream
from smtflow.lib.store.files import atomic_file


def prepare(wanted: SacrebleuSet) -> None:
    """Downloads a test set, and caches its source and references as a zip of aligned files."""
    dataset, pair = _dataset(wanted), wanted.language_pair
    source_lang, _, target_lang = pair.partition("-")
    with tempfile.TemporaryDirectory(prefix="smtflow-") as folder:
        # sacrebleu's own download would unpack the archive by its paths, and exit on an error.
        dataset.maybe_download = lambda: None
        dataset._outdir = dataset._rawdir = folder
        for name, stream in _raw_files(dataset, pair):
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            with open(Path(folder, name), "wb") as raw:
                raw.writelines(stream.blocks)
        try:
            files = {f"test.{source_lang}": dataset.get_source_file(pair)}
        except FileNotFoundError as error:
            raise bad_input(
                wanted.name, f"its download lacks {Path(error.filename).name}"
            ) from None
        for number, reference in enumerate(dataset.get_reference_files(pair)):
            files[f"test.{target_lang}.{number}"] = reference
        with atomic_file(wanted.path) as file, zipfile.ZipFile(file, "w") as archive:
            for name, path in files.items():
                # A bare ZipInfo has a fixed date, so the same text gives the same bytes.
                archive.writestr(zipfile.ZipInfo(name), Path(path).read_bytes())


def _dataset(wanted: SacrebleuSet) -> Any:
    if wanted.test_set not in DATASETS:
        near = difflib.get_close_matches(wanted.test_set, DATASETS)
        hint = f"did you mean {' or '.join(near)}?" if near else "see sacrebleu --list"
        raise SmtflowError(f"sacrebleu has no test set called {wanted.test_set}; {hint}")
    dataset = DATASETS[wanted.test_set]
    if wanted.language_pair not in dataset.langpairs:
        pairs = ", ".join(dataset.langpairs)
        raise SmtflowError(f"{wanted.name} has no {wanted.language_pair}, only {pairs}")
    return copy.copy(dataset)


def _raw_files(dataset: Any, pair: str) -> Iterator[tuple[str, ByteStream]]:
    """Downloads and yields the files that sacrebleu expects, under the names in its own table."""
    entry = dataset.langpairs[pair]
    # An entry for a TSV file is written COLUMN:PATH.
    paths = [entry["path"]] if isinstance(entry, dict) else [e.split(":")[-1] for e in entry]
    needed = {posixpath.normpath(path) for path in paths}
    for url, md5 in itertools.zip_longest(dataset.data, dataset.md5 or ()):
        remote = Remote(url, f"md5={md5}" if md5 else "")
        download(remote)
        if archive := open_archive(remote.path, remote.name):
            for member in archive.members():
                if (name := posixpath.normpath(member)) in needed:
                    yield name, archive.stream(member)
        else:
            yield dataset._get_tarball_filename(url), file_stream(remote.path)
