import os

import pytest
import xxhash

from smtflow.lib.store import digests


@pytest.fixture
def large(tmp_path, monkeypatch):
    monkeypatch.setattr(digests, "_is_settled", lambda _: True)
    path = tmp_path / "draft" / "part"
    path.parent.mkdir()
    path.write_bytes(b"a" * (1 << 21))
    return path


def test_a_digest_is_remembered_when_its_folder_is_renamed(large, monkeypatch):
    digests.file_digest(large)
    moved = large.parent.rename(large.parent.with_name("model")) / large.name
    monkeypatch.delattr(digests, "_hash")
    assert digests.file_digest(moved) == xxhash.xxh3_128_hexdigest(moved.read_bytes())


def test_a_replaced_file_of_the_same_size_and_time_is_hashed_again(large):
    digests.file_digest(large)
    before, other = large.stat(), large.with_name("other")
    other.write_bytes(b"b" * before.st_size)
    os.utime(other, ns=(before.st_atime_ns, before.st_mtime_ns))
    other.replace(large)
    assert digests.file_digest(large) == xxhash.xxh3_128_hexdigest(large.read_bytes())
