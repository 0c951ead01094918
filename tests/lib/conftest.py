import io
import tarfile
import zipfile

import pytest

from smtflow.lib.datasets.importing import write_split
from smtflow.lib.datasets.settings import CorpusSettings
from smtflow.lib.datasets.splits import fetch
from smtflow.lib.reading.chunks import text_rows
from smtflow.lib.store.checkpoint import Checkpoint


@pytest.fixture
def pairs():
    return [
        ("Le café est fermé, désolé.", "The café is closed, sorry."),
        ("Où est l'hôtel ?", "Where is the hotel?"),
        ('Il a dit "non" à Noël.', 'He said "no" at Christmas.'),
        ("Un garçon & une fille", "A boy & a girl"),
        ("Très bien ; merci", "Very well; thanks"),
    ]


@pytest.fixture
def write(tmp_path):
    """Writes bytes, text or a list of lines into a folder with an awkward name."""

    def write(name, content):
        path = tmp_path / "mes données" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, list):
            content = "".join(f"{line}\n" for line in content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def write_sides(write):
    def write_sides(stem, pairs):
        write(f"{stem}.fr", [source for source, _ in pairs])
        return write(f"{stem}.en", [target for _, target in pairs]).with_suffix("")

    return write_sides


@pytest.fixture
def split_rows(tmp_path):
    def split_rows(split, extra=(), refresh=False, **given):
        settings = CorpusSettings(**given)
        fetch(split, settings, refresh)
        write_split(split, settings, tmp_path / split, extra)
        return list(text_rows(Checkpoint(tmp_path / split, "text")))

    return split_rows


@pytest.fixture
def pack():
    """The bytes of a "zip" or "tgz" archive of texts by name."""

    def pack(kind, files):
        data = io.BytesIO()
        if kind == "zip":
            with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, text in files.items():
                    archive.writestr(name, text)
        else:
            with tarfile.open(fileobj=data, mode="w:gz") as archive:
                for name, text in files.items():
                    entry = tarfile.TarInfo(name)
                    entry.size = len(text.encode())
                    archive.addfile(entry, io.BytesIO(text.encode()))
        return data.getvalue()

    return pack
