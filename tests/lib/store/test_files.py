import os
import stat
import sys
from pathlib import Path

import pytest

from smtflow.lib.store import files
from smtflow.lib.store.cache import Store
from smtflow.lib.store.checkpoint import Checkpoint, save
from smtflow.lib.store.files import atomic_file, remove, user_cache, write_text
from smtflow.lib.store.results import publish
from tests.helpers import run


@pytest.mark.parametrize("exists", [True, False])
def test_a_symlink_is_written_through(tmp_path, exists):
    link, target = tmp_path / "link", tmp_path / "цель"
    link.symlink_to(target.name)
    if exists:
        target.write_text("old")
    write_text(link, "new")
    assert link.is_symlink() and target.read_text() == "new"


def test_a_failed_write_through_a_symlink_loses_nothing(tmp_path):
    (tmp_path / "target").write_text("old")
    (tmp_path / "link").symlink_to("target")
    with pytest.raises(ZeroDivisionError), atomic_file(tmp_path / "link") as file:
        file.write(b"half" * (1 // 0))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]


@pytest.mark.parametrize("name", ["pipe", "link"])
def test_a_checkpoint_goes_through_a_pipe(tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "link").symlink_to("pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    save(tmp_path / name, "toy", {"word": "猫"})
    (tmp_path / "received").write_bytes(os.read(reader, 1 << 16))
    os.close(reader)
    assert (tmp_path / name).is_fifo()
    assert Checkpoint(tmp_path / "received").value(-1) == {"word": "猫"}


def test_a_link_to_redirected_output_is_appended_to(tmp_path):
    (tmp_path / "log").write_text("earlier ")
    (tmp_path / "link").symlink_to("log")
    script = (
        "import os, pathlib; from smtflow.lib.store.files import write_text;"
        "os.dup2(os.open('log', os.O_WRONLY | os.O_APPEND), 1);"
        "write_text(pathlib.Path('link'), 'later')"
    )
    run("python", "-c", script, cwd=tmp_path)
    assert (tmp_path / "log").read_text() == "earlier later"


def test_a_private_file_stays_private(tmp_path):
    (tmp_path / "file").touch(0o600)
    write_text(tmp_path / "file", "secret")
    assert stat.S_IMODE((tmp_path / "file").stat().st_mode) == 0o600


def test_an_unwritable_cache_says_once_how_to_get_one(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SMTFLOW_CACHE", str(tmp_path / "file/cache"))
    with files.progress.collected_warnings() as warnings:
        assert user_cache("kernels").is_dir() and user_cache("digests").is_dir()
    [warning] = warnings
    assert "file/cache" in warning and "set SMTFLOW_CACHE" in warning


def publish_model(tmp_path, number):
    draft = tmp_path / f"draft-{number}"
    (draft / "model").mkdir(parents=True)
    (draft / "model/part").write_text(str(number))
    publish(draft, tmp_path / "run", {})


@pytest.mark.skipif(sys.platform != "linux", reason="needs renameat2")
def test_a_model_folder_is_never_absent(tmp_path, monkeypatch):
    publish_model(tmp_path, 0)
    rename, seen = os.replace, []

    def watched(old, new):
        rename(old, new)
        seen.append((tmp_path / "run/model/part").read_text())

    monkeypatch.setattr(os, "replace", watched)
    publish_model(tmp_path, 1)
    assert seen[-1] == "1"


def test_a_model_folder_is_replaced_where_names_cannot_be_exchanged(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_exchange", lambda one, other: False)
    for number in range(2):
        publish_model(tmp_path, number)
    assert (tmp_path / "run/model/part").read_text() == "1"


def refuse(*arguments, **options):
    raise PermissionError(13, "The file is mapped, as Windows would say")


def test_a_file_that_cannot_be_deleted_yet_is_left(tmp_path, monkeypatch):
    (tmp_path / "mapped").touch()
    monkeypatch.setattr(Path, "unlink", refuse)
    remove(tmp_path / "mapped")
    assert (tmp_path / "mapped").exists()


def test_a_mapped_checkpoint_may_stay_only_for_the_same_bytes(tmp_path, monkeypatch):
    store, rename = Store(tmp_path), os.replace

    def commit(value):
        save(tmp_path / "draft", "toy", value)
        store.commit("Toy-1", tmp_path / "draft", {})

    commit(1)
    monkeypatch.setattr(
        os, "replace", lambda old, new: (refuse if new == store.path("Toy-1") else rename)(old, new)
    )
    commit(1)
    with pytest.raises(PermissionError):
        commit(2)
