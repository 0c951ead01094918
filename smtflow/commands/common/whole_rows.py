"""Prints the chosen rows of a table as they came, with all their columns."""

import array
import contextlib
import itertools
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from smtflow.lib.datasets.pairs import is_pipe
from smtflow.lib.reading.lines import read_lines


class WholeRows:
    """Notes where each row of a file starts, and whether to keep it."""

    def __init__(self, path: str) -> None:
        self.path, self.kept = path, bytearray()
        self._starts = array.array("q")

    def note_start(self, line: int) -> None:
        """Notes that a row starts on this line. The file may be read more than once."""
        if not self._starts or line > self._starts[-1]:
            self._starts.append(line)

    def print(self, encoding: str) -> None:
        """Prints the lines above the first row, such as a header, and those of the kept rows."""
        lines = read_lines(self.path, encoding, normalize=False)
        counts = [end - start for start, end in itertools.pairwise([1, *self._starts])]
        for count, is_kept in zip([*counts, None], [True, *self.kept], strict=True):
            row = list(itertools.islice(lines, count))
            sys.stdout.writelines(f"{line}\n" for line in row if is_kept)


@contextlib.contextmanager
def whole_rows(path: str) -> Iterator[WholeRows]:
    """Yields the `WholeRows` of a file. What comes from a pipe waits in a temporary file."""
    if not is_pipe(path) and path != "-":
        yield WholeRows(path)
        return
    with tempfile.TemporaryDirectory(prefix="smtflow-") as folder:
        copy = Path(folder, "standard input")
        with copy.open("wb") as file, sys.stdin.buffer if path == "-" else open(path, "rb") as pipe:
            shutil.copyfileobj(pipe, file)
        yield WholeRows(str(copy))
