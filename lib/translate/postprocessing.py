"""Turns a decoder's words back into a line of text, with its slots filled and case restored."""

import collections
import functools
import itertools
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.text_model import TextModel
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
    is_prefix,
    shape,
    untied,
    with_role,
)
from smtflow.lib.text.typesetting.detokenizer import OutputToken, Typesetter, join_by_moses
from smtflow.lib.text.typesetting.typography import emphasised_words
from smtflow.lib.translate.preprocessing import WHOLE_LINE, Line, Preprocessor, Sentence

# In other scripts, a Latin word that opens a sentence is a name and keeps its case.
_CASED_SCRIPTS = ("", "adlm", "armn", "cyrl", "grek", "latn")


class Written(NamedTuple):
    """A translated line as text, with the output tokens that it was joined from."""

    text: str
    outputs: list[OutputToken]

    @property
    def tokens(self) -> list[str]:
        """The text of each output token."""
        return [output.text for output in self.outputs]

    @property
    def links(self) -> list[tuple[int, int]]:
        """The sorted (source, target) links between the line's tokens and the output tokens."""
        return sorted({(i, j) for j, output in enumerate(self.outputs) for i in output.links})


class Postprocessor:
    """A callable that writes the decoder's hypotheses for a line as finished text."""

    def __init__(self, text_model: TextModel, preprocessor: Preprocessor) -> None:
        self._text_model = text_model
        self._reader = readers(text_model.text)[1]
        self._preprocessor = preprocessor
        self.spellings = Memo(self._spelling)
        self.learnt_words: dict[int, str] = {}  # the words of corrections that the model lacks
        self._seen_inside = Memo(text_model.truecasers[1].knows)
        self._typeset = Typesetter(text_model.typography) if text_model.typography else None
        self._capitalises = script_of(text_model.text.target_lang) in _CASED_SCRIPTS

    def _spelling(self, word: int) -> str:
        return self.learnt_words.get(word) or self._text_model.target_vocabulary.word(word)

    def __call__(self, line: Line, hypotheses: Sequence[Hypothesis]) -> Written:
        """Writes the line's translation, given one hypothesis for each of its sentences."""
        tokens, text = line.tokens, self._text_model.text
        outputs: list[OutputToken] = []
        done, copy = 0, functools.partial(_copy, tokens)
        for sentence, hypothesis in zip(line.sentences, hypotheses, strict=True):
            outputs += map(copy, range(done, sentence.tokens.start))
            outputs += self._outputs(line, sentence, hypothesis)
            done = sentence.tokens.stop
        outputs += map(copy, range(done, len(tokens.words)))
        if text.tokenized:
            joined = " ".join(output.text for output in outputs)
        elif self._typeset:
            joined = self._typeset(outputs, tokens, line.accelerator)
        else:
            joined = join_by_moses(outputs, tokens, text.target_lang)
        ending = tokens.spaces[-1] if tokens.words else ""
        return Written(tokens.spaces[0] + joined + ending, outputs)

    def _outputs(self, line: Line, sentence: Sentence, hypothesis: Hypothesis) -> list[OutputToken]:
        """Returns one sentence's output tokens, with slots filled, pairs restored and case set."""
        words = [sentence.spellings.get(n) or self.spellings[n] for n in hypothesis.words]
        origins = sentence.origins
        links = [
            origins[each[0]] if len(each) == 1 else [n for i in each for n in origins[i]]
            for each in hypothesis.sources
        ]
        outputs = [*map(OutputToken, words, map(untied, words), links)]
        for output in outputs if sentence.terms else ():
            output.forced = output.word in sentence.terms.values()
        if sentence.kept:
            self._fill_slots(outputs, line, sentence)
        if sentence.hidden:
            outputs = _with_hidden(outputs, line.tokens, sentence)
        if sentence.pairs:
            _balance(outputs, line.tokens)
            outputs = self._with_copied_emphasis(outputs, line.tokens, sentence)
        if self._text_model.typography and any(map(is_added, words)):
            outputs = _with_added_pairs(outputs)
        if any(map(is_prefix, words)):
            outputs = _without_stray_prefixes(outputs)
        if self._reader.cases:
            self._recase(outputs, line, sentence)
        if outputs:
            outputs[0].starts = sentence.tokens.start
        return outputs

    def _fill_slots(self, outputs: list[OutputToken], line: Line, sentence: Sentence) -> None:
        """Puts each kept source token in the place of an output word of its kind.

        It takes the word that is linked to it, or else the next free one.
        """
        tokens, identity = line.tokens, self._preprocessor.reader.tokenizer.identity
        waiting: dict[str, list[int]] = collections.defaultdict(list)
        for n in sentence.kept:
            token = sentence.origins[n].start
            waiting[identity(tokens.words[token])].append(token)
        for by_link in (True, False):
            for output in outputs:
                if output.origin is None and not output.forced:
                    free = waiting.get(identity(output.word), [])
                    if fitting := [n for n in free if n in output.links or not by_link]:
                        free.remove(fitting[0])
                        _fill(output, tokens, fitting[0])
        ordered = [output for output in outputs if output.origin in line.in_order]
        for output, token in zip(ordered, sorted(each.links[0] for each in ordered), strict=True):
            _fill(output, tokens, token)

    def _with_copied_emphasis(
        self, outputs: list[OutputToken], tokens: Tokens, sentence: Sentence
    ) -> list[OutputToken]:
        """Copies a lone emphasised word, such as *name*, if the translators usually do.

        The copy replaces whatever the decoder made of the word.
        """
        typography = self._text_model.typography
        if not typography or typography.translated_in_emphasis is None:
            return outputs
        for n in emphasised_words(tokens._replace(pairs=sentence.pairs)):
            places = {output.origin: place for place, output in enumerate(outputs)}
            start, end = places.get(n - 1, 0) + 1, places.get(n + 1, 0)
            plain = all(each.origin is None and not each.forced for each in outputs[start:end])
            if start <= end and plain and tokens.texts[n] not in typography.translated_in_emphasis:
                outputs[start:end] = [_copy(tokens, n)]
        return outputs

    def _recase(self, outputs: list[OutputToken], line: Line, sentence: Sentence) -> None:
        """Restores upper case, and capitalises the sentence unless its source is not."""
        reader = self._reader
        language = reader.language
        for output in (
            outputs if line.upper_case else [each for each in outputs if each.word.istitle()]
        ):
            if output.origin is not None or not reader.is_word(output.word):
                continue
            if WHOLE_LINE in line.upper_case or (
                output.links and line.upper_case.issuperset(output.links)
            ):
                output.text = upper(output.text, language)
            elif output.word.istitle() and self._owes_capital_to_position(output, line.tokens):
                output.text = lower(output.text, language)
        first = reader.first_word([output.word for output in outputs])
        if not self._capitalises or first is None:
            return
        source = line.tokens.words[sentence.tokens.start : sentence.tokens.stop]
        # A term that the glossary only keeps from being translated is a name, and keeps its case.
        is_name = outputs[first].forced and outputs[first].text.lower() in " ".join(source).lower()
        if is_name or outputs[first].origin is not None:
            return
        model = self._preprocessor.reader.first_word(source)
        # A word with capitals of its own, such as iPhone, stays as it is.
        if (model is None or not starts_lower(source[model])) and outputs[first].text.split(" ")[
            0
        ].islower():
            outputs[first].text = capitalize(outputs[first].text, language)

    def _owes_capital_to_position(self, output: OutputToken, tokens: Tokens) -> bool:
        """Tells whether a word has its capital only from having opened sentences.

        That is so if training never saw it inside a sentence, and its source has no capital.
        """
        return (
            self._reader.language not in CAPITAL_NOUNS
            and not output.forced
            and bool(output.links)
            and all(starts_lower(tokens.words[n]) for n in output.links)
            and not self._seen_inside[output.word]
        )


def _copy(tokens: Tokens, position: int) -> OutputToken:
    """Returns an output token that is a copy of the source token at `position`."""
    return OutputToken(tokens.words[position], tokens.texts[position], [position], position)


def _fill(output: OutputToken, tokens: Tokens, position: int) -> None:
    """Makes an output token stand for the source token at `position`.

    A quotation mark or a bracket keeps the shape that the decoder chose for it.
    """
    word, text = tokens.words[position], tokens.texts[position]
    chosen = shape(output.word)
    is_sign = len(chosen) == 1 and not is_markup(word) and not chosen.isdigit()
    same_kind = _kind(word) == _kind(output.word)
    output.text = chosen if is_sign and same_kind else text
    output.word = output.word if same_kind else word
    output.origin, output.links = position, [position]


def _kind(word: str) -> tuple[bool, bool, bool]:
    """Tells whether the word opens a pair, whether it is markup, and whether it is a bracket."""
    bracket = unicodedata.normalize("NFKC", shape(word))[0] in "()[]{}"
    return is_opening(word), is_markup(word), bracket


def _with_hidden(
    outputs: list[OutputToken], tokens: Tokens, sentence: Sentence
) -> list[OutputToken]:
    """Puts each hidden pair around the words that are linked to what it enclosed."""
    visible = sorted(set(sentence.tokens) - set(itertools.chain(*sentence.hidden)))
    rows = {token: row for row, token in enumerate(visible)}
    links = np.zeros((len(visible), len(outputs)))
    for j, output in enumerate(outputs):
        links[[rows[n] for n in output.links], j] = 1
    spans = [TokenRun(*np.searchsorted(visible, pair).tolist()) for pair in sentence.hidden]
    # At one place, marks close before others open, and inner ones lie nearest to their words.
    placed = [((j, 2, 0), output) for j, output in enumerate(outputs)]
    words = [tokens.texts[n] for n in visible], [output.text for output in outputs]
    runs = project_spans(spans, links, words)
    for (opening, closing), run in zip(sentence.hidden, runs, strict=True):
        placed.append(((run.start, 1, opening), _copy(tokens, opening)))
        last = (run.end, 0, closing) if run.end > run.start else (run.start, 1, closing)
        placed.append((last, _copy(tokens, closing)))
    return [output for _, output in sorted(placed, key=lambda each: each[0])]


def _with_added_pairs(outputs: list[OutputToken]) -> list[OutputToken]:
    """Drops the quotation marks and brackets that the decoder added, unless they pair and nest."""
    stack: list[OutputToken] = []
    for output in outputs:
        word = with_role(output.word)
        if is_opening(word):
            stack.append(output)
        elif is_closing(word) and not is_added(output.word):
            while stack and is_added(stack.pop().word):
                pass
        elif is_closing(word) and stack and is_added(stack[-1].word):
            fits = shape(word) in PARTNERS.get(shape(with_role(stack[-1].word)), "")
            for each in (stack.pop(), output) if fits else ():
                each.word = with_role(each.word)
                each.text = shape(each.word)
    return [output for output in outputs if not is_added(output.word) or output.forced]


def _without_stray_prefixes(outputs: list[OutputToken]) -> list[OutputToken]:
    """Drops each prefix of a name that the decoder has put before something else."""
    following = [*(output.text[0] for output in outputs[1:]), ""]
    pairs = zip(outputs, following, strict=True)
    return [output for output, letter in pairs if letter.isupper() or not is_prefix(output.word)]


def _balance(outputs: list[OutputToken], tokens: Tokens) -> None:
    """Gives the paired marks the source's order if they no longer pair as they did there.

    A phrase may hold marks in a wrong order, whereas the source's order always nests.
    """
    marks = [(output.origin, output) for output in outputs if output.origin is not None]
    marks = [(n, output) for n, output in marks if shape(tokens.words[n]) != tokens.words[n]]
    in_source = sorted(n for n, _ in marks)
    if _pairs([n for n, _ in marks], tokens) != _pairs(in_source, tokens):
        for (_, output), position in zip(marks, in_source, strict=True):
            _fill(output, tokens, position)


def _pairs(positions: Sequence[int], tokens: Tokens) -> set[tuple[int, int]]:
    """Returns the pairs that the marks at `positions` form when read in that order."""
    stack, pairs = [], set()
    for n in positions:
        if not is_closing(tokens.words[n]):
            stack.append(n)
        elif stack:
            pairs.add((stack.pop(), n))
    return pairs
