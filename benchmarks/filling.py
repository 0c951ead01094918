"""Times the filling in of half-translated files of a usual size and of ten times that size.

python -m benchmarks.filling

The translator only copies, so that the time is that of reading, splicing and checking. For Qt, the
peer is `lconvert`, which merges the same two files; name it in LCONVERT.
"""

import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.measuring import measure, peer, row, table
from smtflow import Translation
from smtflow.lib.progress import silenced
from smtflow.lib.translate.file_translation import FileTranslator
from smtflow.lib.translate.segment_translation import SegmentTranslator

SIZES = 3_000, 30_000
_XLIFF = '<xliff version="1.2"><file source-language="en"><body>\n{}</body></file></xliff>'
# Each format has the frame of a file, and an entry for a number, a source and a translation.
_FORMATS: dict[str, tuple[str, Callable[[int, str, str], str]]] = {
    ".ts": (
        "<TS><context><name>C</name>\n{}</context></TS>",
        lambda n, a, b: f"<message><source>{a}</source><translation>{b}</translation></message>",
    ),
    ".xlf": (
        _XLIFF,
        lambda n, a, b: (
            f'<trans-unit id="{n}"><source>{a}</source><target>{b}</target></trans-unit>'
        ),
    ),
    ".po": ("{}", lambda n, a, b: f'msgid "{a}"\nmsgstr "{b}"\n'),
    ".xml": (
        "<resources>\n{}</resources>",
        lambda n, a, b: f'<string name="k{n}">{b or a}</string>',
    ),
    ".json": ('{{\n{}"last": 0}}', lambda n, a, b: f'"k{n}": {json.dumps(b or a)},'),
    ".yml": ("{}", lambda n, a, b: f"k{n}: {b or a}"),
    ".properties": ("{}", lambda n, a, b: f"k{n}={b or a}"),
    ".strings": ("{}", lambda n, a, b: f'"k{n}" = "{b or a}";'),
}


def _pair(folder: Path, suffix: str, size: int) -> tuple[Path, Path]:
    """Writes a source, and a translation that has every second entry."""
    frame, entry = _FORMATS[suffix]
    paths = folder / f"en{suffix}", folder / f"de{suffix}"
    for path, step, translation in zip(paths, (1, 2), ("", "Die Datei"), strict=True):
        entries = (entry(n, f"Open file {n}", translation) + "\n" for n in range(0, size, step))
        path.write_text(frame.format("".join(entries)))
    return paths


def _seconds(source: Path, output: Path) -> float:
    files = FileTranslator(SegmentTranslator(lambda lines: map(Translation, lines)), ("en", "de"))
    started = time.perf_counter()
    with silenced():
        assert not files(source, output).untranslated
    return time.perf_counter() - started


def main(folder: Path) -> None:
    table(["Seconds", *(f"{size:,} entries" for size in SIZES)])
    for suffix in _FORMATS:
        row(suffix, *(f"{_seconds(*_pair(folder, suffix, size)):.2f}" for size in SIZES))
    if lconvert := peer("LCONVERT"):
        merged = folder / "merged.ts"
        costs = (measure(lconvert, *_pair(folder, ".ts", size), "-o", merged) for size in SIZES)
        row("`lconvert`", *(f"{cost.seconds:.2f}" for cost in costs))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
