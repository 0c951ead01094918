"""From a decoder's words back to a line of text, with its slots filled and its case restored."""

import collections
import functools
import itertools
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.text_model import Wording
from smtflow.lib.projection.token_runs import TokenRun, project_spans
from smtflow.lib.search.decoder import Hypothesis
from smtflow.lib.structures.memo import Memo
from smtflow.lib.text.case import CAPITAL_NOUNS, capitalize, lower, starts_lower, upper
from smtflow.lib.text.languages import script_of
from smtflow.lib.text.tokenizers.pairing import PARTNERS
from smtflow.lib.text.tokens import (
    Tokens,
    is_added,
    is_closing,
    is_markup,
    is_opening,
    shape,
    untied,
    with_role,
)
from smtflow.lib.text.typesetting.detokenizer import Piece, Typesetter, join_by_moses
from smtflow.lib.text.typesetting.typography import emphasised_words
from smtflow.lib.translate.preprocessing import WHOLE_LINE, Line, Preprocessor, Sentence

# In other scripts, a Latin word that opens a sentence is a name and keeps its case.
_CASED_SCRIPTS = ("", "adlm", "armn", "cyrl", "grek", "latn")


class Written(NamedTuple):
    text: str
    pieces: list[Piece]

    @property
    def tokens(self) -> list[str]:
        return [piece.text for piece in self.pieces]

    @property
    def links(self) -> list[tuple[int, int]]:
        """Between the line's tokens and these."""
        return sorted({(i, j) for j, piece in enumerate(self.pieces) for i in piece.links})


class Postprocessor:
    def __init__(self, wording: Wording, preprocessor: Preprocessor) -> None:
        self._wording = wording
        self._reader = readers(wording.text)[1]
        self._preprocessor = preprocessor
        self.spellings = Memo(wording.target_vocabulary.word)
        self._seen_inside = Memo(wording.truecasers[1].knows)
        self._typeset = Typesetter(wording.typography) if wording.typography else None
        self._capitalises = script_of(wording.text.target_lang) in _CASED_SCRIPTS

    def __call__(self, line: Line, hypotheses: Sequence[Hypothesis]) -> Written:
        """There is a hypothesis for each of the line's sentences."""
        tokens, text = line.tokens, self._wording.text
        pieces: list[Piece] = []
        done, copy = 0, functools.partial(_copy, tokens)
        for sentence, hypothesis in zip(line.sentences, hypotheses, strict=True):
            pieces += map(copy, range(done, sentence.tokens.start))
            pieces += self._pieces(line, sentence, hypothesis)
            done = sentence.tokens.stop
        pieces += map(copy, range(done, len(tokens.words)))
        if text.tokenized:
            joined = " ".join(piece.text for piece in pieces)
        elif self._typeset:
            joined = self._typeset(pieces, tokens, line.accelerator)
        else:
            joined = join_by_moses(pieces, tokens, text.target_lang)
        ending = tokens.spaces[-1] if tokens.words else ""
        return Written(tokens.spaces[0] + joined + ending, pieces)

    def _pieces(self, line: Line, sentence: Sentence, hypothesis: Hypothesis) -> list[Piece]:
        words = [sentence.spellings.get(n) or self.spellings[n] for n in hypothesis.words]
        origins = sentence.origins
        links = [
            origins[each[0]] if len(each) == 1 else [n for i in each for n in origins[i]]
            for each in hypothesis.sources
        ]
        pieces = [*map(Piece, words, map(untied, words), links)]
        for piece in pieces if sentence.terms else ():
            piece.forced = piece.word in sentence.terms
        if sentence.kept:
            self._fill_slots(pieces, line, sentence)
        if sentence.hidden:
            pieces = _with_hidden(pieces, line.tokens, sentence)
        if sentence.pairs:
            _balance(pieces, line.tokens)
            pieces = self._with_copied_emphasis(pieces, line.tokens, sentence)
        if self._wording.typography and any(map(is_added, words)):
            pieces = _with_added_pairs(pieces)
        if self._reader.cases:
            self._recase(pieces, line, sentence)
        if pieces:
            pieces[0].starts = sentence.tokens.start
        return pieces

    def _fill_slots(self, pieces: list[Piece], line: Line, sentence: Sentence) -> None:
        """Each kept token goes to a word of its kind: the one linked to it, or the next free."""
        tokens, identity = line.tokens, self._preprocessor.reader.tokenizer.identity
        waiting: dict[str, list[int]] = collections.defaultdict(list)
        for n in sentence.kept:
            token = sentence.origins[n].start
            waiting[identity(tokens.words[token])].append(token)
        for by_link in (True, False):
            for piece in pieces:
                if piece.origin is None and not piece.forced:
                    free = waiting.get(identity(piece.word), [])
                    if fitting := [n for n in free if n in piece.links or not by_link]:
                        free.remove(fitting[0])
                        _fill(piece, tokens, fitting[0])
        ordered = [piece for piece in pieces if piece.origin in line.in_order]
        for piece, token in zip(ordered, sorted(each.links[0] for each in ordered), strict=True):
            _fill(piece, tokens, token)

    def _with_copied_emphasis(
        self, pieces: list[Piece], tokens: Tokens, sentence: Sentence
    ) -> list[Piece]:
        """Where translators leave *name* as it is, so do we, whatever the decoder made of it."""
        typography = self._wording.typography
        if not typography or typography.translated_in_emphasis is None:
            return pieces
        for n in emphasised_words(tokens._replace(pairs=sentence.pairs)):
            places = {piece.origin: place for place, piece in enumerate(pieces)}
            start, end = places.get(n - 1, 0) + 1, places.get(n + 1, 0)
            plain = all(each.origin is None and not each.forced for each in pieces[start:end])
            if start <= end and plain and tokens.texts[n] not in typography.translated_in_emphasis:
                pieces[start:end] = [_copy(tokens, n)]
        return pieces

    def _recase(self, pieces: list[Piece], line: Line, sentence: Sentence) -> None:
        """A translation begins with a capital unless its source does not."""
        reader = self._reader
        language = reader.language
        for piece in pieces if line.shouted else [each for each in pieces if each.word.istitle()]:
            if piece.origin is not None or not reader.is_word(piece.word):
                continue
            if WHOLE_LINE in line.shouted or (piece.links and line.shouted.issuperset(piece.links)):
                piece.text = upper(piece.text, language)
            elif piece.word.istitle() and self._owes_capital_to_position(piece, line.tokens):
                piece.text = lower(piece.text, language)
        first = reader.first_word([piece.word for piece in pieces])
        if not self._capitalises or first is None:
            return
        if pieces[first].forced or pieces[first].origin is not None:
            return
        source = line.tokens.words[sentence.tokens.start : sentence.tokens.stop]
        model = self._preprocessor.reader.first_word(source)
        # A word with capitals of its own, such as iPhone, stays as it is.
        if (model is None or not starts_lower(source[model])) and pieces[first].text.islower():
            pieces[first].text = capitalize(pieces[first].text, language)

    def _owes_capital_to_position(self, piece: Piece, tokens: Tokens) -> bool:
        """Training saw the word only at the start of a sentence, and its source has no capital."""
        return (
            self._reader.language not in CAPITAL_NOUNS
            and not piece.forced
            and bool(piece.links)
            and all(starts_lower(tokens.words[n]) for n in piece.links)
            and not self._seen_inside[piece.word]
        )


def _copy(tokens: Tokens, position: int) -> Piece:
    return Piece(tokens.words[position], tokens.texts[position], [position], position)


def _fill(piece: Piece, tokens: Tokens, position: int) -> None:
    """A quotation mark or a bracket keeps the shape that the decoder chose for it."""
    word, text = tokens.words[position], tokens.texts[position]
    chosen = shape(piece.word)
    is_sign = len(chosen) == 1 and not is_markup(word) and not chosen.isdigit()
    same_kind = _kind(word) == _kind(piece.word)
    piece.text = chosen if is_sign and same_kind else text
    piece.word = piece.word if same_kind else word
    piece.origin, piece.links = position, [position]


def _kind(word: str) -> tuple[bool, bool, bool]:
    bracket = unicodedata.normalize("NFKC", shape(word))[0] in "()[]{}"
    return is_opening(word), is_markup(word), bracket


def _with_hidden(pieces: list[Piece], tokens: Tokens, sentence: Sentence) -> list[Piece]:
    """Puts each hidden pair around the words that are linked to what it enclosed."""
    visible = sorted(set(sentence.tokens) - set(itertools.chain(*sentence.hidden)))
    rows = {token: row for row, token in enumerate(visible)}
    links = np.zeros((len(visible), len(pieces)))
    for j, piece in enumerate(pieces):
        links[[rows[n] for n in piece.links], j] = 1
    spans = [TokenRun(*np.searchsorted(visible, pair).tolist()) for pair in sentence.hidden]
    # At one place, marks close before others open, and inner ones lie nearest to their words.
    placed = [((j, 2, 0), piece) for j, piece in enumerate(pieces)]
    words = [tokens.texts[n] for n in visible], [piece.text for piece in pieces]
    runs = project_spans(spans, links, words)
    for (opening, closing), run in zip(sentence.hidden, runs, strict=True):
        placed.append(((run.start, 1, opening), _copy(tokens, opening)))
        last = (run.end, 0, closing) if run.end > run.start else (run.start, 1, closing)
        placed.append((last, _copy(tokens, closing)))
    return [piece for _, piece in sorted(placed, key=lambda each: each[0])]


def _with_added_pairs(pieces: list[Piece]) -> list[Piece]:
    """Keeps the quotation marks and brackets of the decoder's own that pair up, and nest."""
    stack: list[Piece] = []
    for piece in pieces:
        word = with_role(piece.word)
        if is_opening(word):
            stack.append(piece)
        elif is_closing(word) and not is_added(piece.word):
            while stack and is_added(stack.pop().word):
                pass
        elif is_closing(word) and stack and is_added(stack[-1].word):
            fits = shape(word) in PARTNERS.get(shape(with_role(stack[-1].word)), "")
            for each in (stack.pop(), piece) if fits else ():
                each.word = with_role(each.word)
                each.text = shape(each.word)
    return [piece for piece in pieces if not is_added(piece.word) or piece.forced]


def _balance(pieces: list[Piece], tokens: Tokens) -> None:
    """A phrase may hold marks in a wrong order. They then take the source's, which is sound."""
    marks = [(piece.origin, piece) for piece in pieces if piece.origin is not None]
    marks = [(n, piece) for n, piece in marks if shape(tokens.words[n]) != tokens.words[n]]
    in_source = sorted(n for n, _ in marks)
    if _pairs([n for n, _ in marks], tokens) != _pairs(in_source, tokens):
        for (_, piece), position in zip(marks, in_source, strict=True):
            _fill(piece, tokens, position)


def _pairs(positions: Sequence[int], tokens: Tokens) -> set[tuple[int, int]]:
    stack, pairs = [], set()
    for n in positions:
        if not is_closing(tokens.words[n]):
            stack.append(n)
        elif stack:
            pairs.add((stack.pop(), n))
    return pairs
