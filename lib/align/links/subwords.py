"""Moves links onto other tokens of the same text, such as a neural model's sub-word pieces."""

import bisect
import difflib
import itertools
import re
import unicodedata
from collections.abc import Sequence

from smtflow.lib.align.inputs.splitting import Offsets
from smtflow.lib.align.links.pharaoh import Link
from smtflow.lib.errors import SmtflowError

# SentencePiece, subword-nmt, WordPiece, GPT-2 and OpenNMT show word boundaries with these signs.
_BOUNDARY_SIGNS = re.compile(r"▁|(?<=.)@@$|(?<=.)</w>$|^##(?=.)|^Ġ|￭")
_BYTE = re.compile(r"<0x([0-9A-F]{2})>")
_UNKNOWN = ("<unk>", "[UNK]")
_LEAST_MATCHED = 0.6
# The search for differences takes quadratic time.
_LONGEST_INEXACT = 20_000


def piece_offsets(text: str, pieces: Sequence[str]) -> Offsets:
    """Returns the character offsets of sub-word pieces in the text that they came from.

    The pieces may have lost the text's case, accents and Unicode form.
    """
    spelt = [_spelling(piece) for piece in pieces]
    bytewise = any(map(_BYTE.fullmatch, pieces))
    for fold in [str] * bytewise + [_folded]:
        parts = ["" if each.isspace() else fold(each) for each in text]
        owners = [n for n, part in enumerate(parts) for _ in part.encode()]
        encoded = [each if isinstance(each, bytes) else fold(each).encode() for each in spelt]
        whole, ours = "".join(parts).encode(), b"".join(encoded)
        if whole == ours:
            places: Sequence[int] = range(len(whole) + 1)
            break
    else:
        places = _matched_places(ours, whole)
    bounds = [places[end] for end in itertools.accumulate(map(len, encoded), initial=0)]
    owners.append(len(text))
    return [
        (owners[start], owners[end - 1] + 1 if end > start else owners[start])
        for start, end in itertools.pairwise(bounds)
    ]


def _spelling(piece: str) -> str | bytes:
    if byte := _BYTE.fullmatch(piece):
        return bytes.fromhex(byte[1])
    return b"\0" if piece in _UNKNOWN else "".join(_BOUNDARY_SIGNS.sub("", piece).split())


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    return "".join(unicodedata.normalize("NFKD", text).casefold().split())


def _matched_places(ours: bytes, whole: bytes) -> list[int]:
    """Returns the place in `whole` of each place in `ours`. What differs is spread evenly."""
    if max(len(ours), len(whole)) > _LONGEST_INEXACT:
        raise SmtflowError("the tokens do not spell the sentence")
    places, matched = [], ours.count(0)
    matcher = difflib.SequenceMatcher(None, ours, whole, autojunk=False)
    for kind, start, end, other_start, other_end in matcher.get_opcodes():
        size, other_size = end - start, other_end - other_start
        places += [other_start + n * other_size // size for n in range(size)]
        matched += size * (kind == "equal")
    expected = len(ours) if 0 in ours else max(len(ours), len(whole))
    if matched < _LEAST_MATCHED * expected:
        raise SmtflowError("the tokens do not spell the sentence")
    return [*places, len(whole)]


def moved_links(
    links: dict[Link, float], old: Sequence[Offsets], new: Sequence[Offsets]
) -> dict[Link, float]:
    """Moves links, with their probabilities, from each side's old tokens to its new ones.

    Two new tokens are linked if they overlap two linked old ones.
    """
    sources, targets = map(_overlapping, old, new)
    moved: dict[Link, float] = {}
    for (i, j), probability in links.items():
        for link in itertools.product(sources[i], targets[j]):
            moved[link] = max(probability, moved.get(link, 0))
    return dict(sorted(moved.items()))


def _overlapping(old: Offsets, new: Offsets) -> list[list[int]]:
    """Returns for each old token the numbers of the new tokens that overlap it.

    An empty token, such as a lone ▁, goes with the token that starts there.
    """
    starts, ends = [start for start, _ in old], [end for _, end in old]
    found: list[list[int]] = [[] for _ in old]
    for number, (start, end) in enumerate(new):
        last = bisect.bisect_left(starts, max(end, start + 1))
        for each in range(bisect.bisect_right(ends, start), last):
            found[each].append(number)
    return found
