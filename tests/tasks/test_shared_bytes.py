"""A run's model and the store are two names of the same files."""

import errno
import os
import shutil
import sys
from pathlib import Path

import pytest

from smtflow import SmtflowError, Translator
from smtflow.lib.store import digests
from smtflow.lib.store.garbage import collect
from smtflow.tasks.stages.models.build_language_model import BuildLanguageModel
from tests.helpers import computed_by, stored_bytes
from workflows import NightlyEvaluation


@pytest.fixture
def run(toy):
    """The run's folder, written again: the fixture's copy has parted the links."""
    shutil.rmtree(folder := Path(toy["workdir"], "runs/default"))
    assert computed_by(toy) == []
    return folder


def stored(toy):
    return BuildLanguageModel(**toy).output_path()


def test_the_model_is_linked_and_outlives_the_workdir(toy, run, tmp_path):
    assert computed_by(toy, BuildLanguageModel, force=True) == ["BuildLanguageModel"]
    assert (run / "model/lm.msgpack").samefile(stored(toy))
    parts = [path.stat() for path in run.glob("model/*.msgpack")]
    assert all(part.st_nlink == 2 for part in parts)
    assert sys.platform == "win32" or not any(part.st_mode & 0o222 for part in parts)
    kept = (run / "model").rename(tmp_path / "kept")
    size = sum(path.stat().st_size for path in Path(toy["workdir"]).glob("[sp]*/*"))
    shutil.rmtree(run)
    freed = sum(collect(Path(toy["workdir"]), dry_run=False).values())
    assert freed == size - sum(part.st_size for part in parts)
    shutil.rmtree(toy["workdir"])
    assert Translator.load(kept).translate("le chat noir") == "the black cat"


@pytest.mark.parametrize("edit", ["a bit", "another checkpoint"])
@pytest.mark.parametrize("name", ["run", "store"])
def test_a_write_to_either_name_is_noticed_under_both(toy, run, name, edit, monkeypatch):
    monkeypatch.setattr(digests, "_WORTH_REMEMBERING", 0)
    monkeypatch.setattr(digests, "_is_settled", lambda _: True)
    path = stored(toy) if name == "store" else run / "model/lm.msgpack"
    path.chmod(0o644)
    assert computed_by(toy) == []
    before, status, data = stored_bytes(toy), path.stat(), bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data if edit == "a bit" else (run / "model/class-lm.msgpack").read_bytes())
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.raises(SmtflowError, match=r"lm\.msgpack (is damaged|belongs to another model)"):
        Translator.load(run / "model")
    assert computed_by(toy) == ["BuildLanguageModel"]
    assert stored_bytes(toy) == before


def test_the_model_is_copied_where_links_are_refused(toy, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EXDEV, "Invalid cross-device link")

    monkeypatch.setattr(os, "link", refuse)
    assert computed_by(toy, name="copied") == []
    copy = Path(toy["workdir"], "runs/copied/model/lm.msgpack")
    assert not copy.samefile(stored(toy)) and copy.read_bytes() == stored(toy).read_bytes()


def test_an_accepted_model_shares_nothing(toy):
    computed_by(toy, NightlyEvaluation)
    parts = list(Path(toy["workdir"]).glob("nightly/*/accepted/*.msgpack"))
    assert parts and all(part.stat().st_nlink == 1 for part in parts)
