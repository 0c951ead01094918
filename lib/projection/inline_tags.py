"""Reads inline XML or HTML tags, and copies them into a translation with their attributes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from smtflow.lib.align.inputs.splitting import Splitters
from smtflow.lib.errors import SmtflowError
from smtflow.lib.limits import MAX_TOKENS
from smtflow.lib.projection.annotated import AnnotatedPair, LabelledSpan, raw_passage
from smtflow.lib.text.tags import TAG_PATTERN, VOID, is_end_tag, is_start_tag, tag_name

_TAG = re.compile(rf"(?P<tag>{TAG_PATTERN})|<!--(?:(?!<!--).)*?-->|<[?!][^\W\d][^<>]*+>")
_BARE = re.compile(r"<|&(?!\#?\w+;)")
# HTML lets these stand without an end tag.
_NEED_NO_END = VOID | {"dd", "dt", "li", "option", "p", "td", "th", "tr"}


class TaggedText(NamedTuple):
    """A line's text without its tags, and the tree of elements that the tags formed.

    Each span is an element, labelled by its start tag, and comes after the elements around it.
    """

    text: str
    spans: list[LabelledSpan]
    parents: list[int]
    end_tags: list[str]  # empty for a tag that stands alone
    unclosed: int = 0  # How many tags, such as <Enter>, were taken as text.

    def pair(self, translation: str, splitters: Splitters) -> AnnotatedPair:
        """Returns this text and its plain translation as a tokenised pair with the tags' spans.

        A bare & or < in the translation is escaped, unless the source has one too.
        """
        ours = {tag_name(span.label) for span in self.spans}
        for tag in _TAG.finditer(translation):
            if is_end_tag(tag[0]) and tag_name(tag[0]) in ours:
                raise SmtflowError(f"the translation has the tag {tag[0]} already; give plain text")
        if not _BARE.search(self.text):
            translation = _BARE.sub(lambda bare: "&lt;" if bare[0] == "<" else "&amp;", translation)
        source = raw_passage(self.text, splitters.source, self.spans)
        target = raw_passage(translation, splitters.target)
        return AnnotatedPair(source, target, self.spans, self.parents)

    def written(self, text: str, placed: Sequence[LabelledSpan]) -> str:
        """Puts the tags into another text, by walking the tree of elements."""
        children: dict[int, list[int]] = {number: [] for number in range(-1, len(placed))}
        for number in sorted(range(len(placed)), key=lambda each: placed[each][:2]):
            children[self.parents[number]].append(number)
        parts: list[str] = []
        done = 0
        # Each step opens or closes an element, no later than the element around it ends.
        steps = [(number, True, len(text)) for number in reversed(children[-1])]
        while steps:
            number, opens, limit = steps.pop()
            start, end, start_tag, _ = placed[number]
            at = max(done, min(start if opens else end, limit))
            parts += text[done:at], start_tag if opens else self.end_tags[number]
            done = at
            if opens:
                steps.append((number, False, limit))
                steps += [(child, True, min(end, limit)) for child in reversed(children[number])]
        return "".join(parts) + text[done:]


def read_markup(line: str) -> TaggedText:
    """Parses a line into its text and its elements. Tags that do not nest raise an error."""
    spans: list[LabelledSpan] = []
    parts: list[str] = []
    parents: list[int] = []
    end_tags, stack, length, done = [], [-1], 0, 0

    def leave_unclosed() -> None:
        """Makes the innermost open tag stand alone, and gives its children to its parent."""
        number = stack.pop()
        if tag_name(spans[number].label) not in _NEED_NO_END:
            cause = "is not closed where it should be; if it is text, write &lt; for its <"
            raise SmtflowError(f"{spans[number].label[:40]} {cause}")
        parents[number:] = [stack[-1] if each == number else each for each in parents[number:]]

    found = list(_TAG.finditer(line))
    closed = {tag_name(tag[0]) for tag in found if is_end_tag(tag[0])} | _NEED_NO_END
    tags = [tag for tag in found if not _is_bare_start(tag) or tag_name(tag[0]) in closed]
    for tag in tags:
        parts.append(line[done : tag.start()])
        length, done = length + len(parts[-1]), tag.end()
        if not is_end_tag(tag[0]):
            parents.append(stack[-1])
            if tag["tag"] and is_start_tag(tag[0]):
                stack.append(len(spans))
            spans.append(LabelledSpan(length, length, tag[0]))
            end_tags.append("")
            if len(spans) > MAX_TOKENS:
                raise SmtflowError(f"the line has over {MAX_TOKENS} tags; split it")
            continue
        while len(stack) > 1 and tag_name(spans[stack[-1]].label) != tag_name(tag[0]):
            leave_unclosed()
        if len(stack) == 1:
            raise SmtflowError(f"{tag[0][:40]} closes no tag")
        number = stack.pop()
        spans[number], end_tags[number] = spans[number]._replace(end=length), tag[0]
    while len(stack) > 1:
        leave_unclosed()
    return TaggedText(
        "".join(parts) + line[done:], spans, parents, end_tags, len(found) - len(tags)
    )


def _is_bare_start(tag: re.Match[str]) -> bool:
    """Tells whether a tag opens an element and sets no attribute, so that it may well be text."""
    return bool(tag["tag"]) and is_start_tag(tag[0]) and "=" not in tag[0]
