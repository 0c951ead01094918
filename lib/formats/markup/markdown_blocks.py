"""Parses the blocks of Markdown as documentation sites write it, beyond CommonMark.

The rules here add three kinds of token. `kept` is a line or a block of syntax, which stays as it
is. `markup` is a line of tags, whose attributes may be read. `unknown` may hold prose, but cannot
be translated safely. A token's `meta["title"]` has the offsets of a title within it.
"""

import re

import regex
from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.token import Token
from mdit_py_plugins.footnote import footnote_plugin
from mdit_py_plugins.footnote.index import footnote_def

from smtflow.lib.formats.markup.markdown_inline import BRACES, COMMENT, KEPT_ELEMENT
from smtflow.lib.formats.markup.templates import OPAQUE_BLOCK, TEMPLATE_CODE
from smtflow.lib.text.scripts import SENTENCE_ENDS
from smtflow.lib.text.tags import TAG_PATTERN

# Anything nested more deeply is left as it is, and counted.
_DEEPEST = 120
# The end of a component or a shortcode is looked for this many lines below its start.
_LONGEST_BODY = 2000
_END = r"[ \t]*+(?=\n|\Z)"
_NOTES = (
    r"note|notice|tip|hint|info|important|attention|caution|warn(?:ing)?|danger|error|success|details"
    r"|admonition|alert|callout|aside|dropdown|seealso|question|example|quote|tabs?|tab-item|card"
)
DEFINITION = r"\[(?!\^)(?P<label>(?:\\.|[^\[\]\\]){1,999}+)\]:"
_KEPT = re.compile(
    rf"""(?:{DEFINITION}[ \t]*+\n?[ \t]*+(?:{TEMPLATE_CODE}|<[^<>]*+>|\S)++
      (?:\s++["'(].*["')])?
    | \*\[[^\]]++\]:.* | \[\[?_?(?:TOC|toc)_?\]\]? | \([\w:./-]++\)=
    | -++8<-++(?:[ \t]++\S.*|[ \t]*+\n(?:.*+\n){{0,200}}?[ \t]*+-++8<-++)
    | <<<\ .*
    | \$\$[^$]++\$\$.{{0,40}} | \\\[[\s\S]{{1,5000}}?\\\] | \\begin\{{[\s\S]{{1,5000}}?\\end\{{.*
    ){_END}""",
    re.VERBOSE,
)
_SCRIPT = re.compile(
    r"""(?:import\s++(?:["'{*]|\w++,|(?:type\s++)?\S++\s++from\s++["'])
    | export\s++(?:[{*]|(?:const|let|var|default|function|async|class)\s))(?:.++\n?)*+""",
    re.VERBOSE,
)
# Python's own engine mishandles a group inside a possessive repeat.
_MARKUP = regex.compile(
    rf"""(?:(?:{KEPT_ELEMENT}|{OPAQUE_BLOCK}|{COMMENT}|{TEMPLATE_CODE}|{TAG_PATTERN}|{BRACES}|</?>)
    [ \t]*+)++{_END}""",
    re.VERBOSE,
)
# The body of these is indented: MkDocs's admonitions and tabs.
_INDENTING = re.compile(
    r"""(?:(?:!!!|\?\?\?\+?)[ \t]*+\w[\w \t-]*+|===[!+]{0,2}[ \t]++(?="))(?:"(?P<title>.*)")?"""
    + _END
)
# The body of these stands between two such lines: containers, and MyST's directives.
_FENCING = re.compile(
    rf"""(?P<fence>:{{3,}}+|/{{3,}}+|`{{3,}}+|~{{3,}}+)[ \t]*+
    (?:\{{?(?P<note>{_NOTES}|admonish)(?![\w.-])\}}?[ \t|]*+
        (?:\[(?P<label>.*)\]|(?P<title>[^\s{{][^\n{{}}=]*?))?[ \t]*+(?:\{{.*\}})?
      | (?:\{{.*\}}|[\w.:-]++)?(?P<rest>.*)){_END}(?:\n[ \t]*+:[\w-]++:.*)*+""",
    re.VERBOSE,
)
_SHORTCODE = re.compile(
    rf"\{{\{{<\s*+(?!(?:{_NOTES})\b)(?P<name>[\w./-]++)[^\n]*?(?<!/)>\}}\}}{_END}"
)
_DEFINITION_BODY = re.compile(r":[ \t]++(?=\S)")
_COMPONENT = re.compile(r"<(?P<name>[A-Z][\w.]*+)")
# No sentence starts with a doubled symbol, a lone % or a directive.
_UNKNOWN = re.compile(r"(?:([%@;,!?+&=^\\/:])\1(?!.*\1\1)|%\s|\.\.\ \w|[@!]include\b|-{3}\w).*")
_WORD = re.compile(r"[(\"'“*_\[]*+[^\W\d_]++(?:['’-][^\W\d_]++)*+[*_\]\"'”).,:!?]*+")


def parse_blocks(text: str, is_mdx: bool) -> list[Token]:
    """Returns the block tokens of a text. Their inline content is left unparsed."""
    parser = MarkdownIt("commonmark", {"maxNesting": _DEEPEST}).enable("table")
    parser.use(footnote_plugin, inline=False, move_to_end=False)
    parser.disable(["html_block", "reference", "inline", "text_join", *["code"] * is_mdx])
    interrupts = {"alt": ["paragraph", "reference", "blockquote", "list"]}
    for rule in (_indenting, _definition, _fencing, _syntax):
        parser.block.ruler.before("table", rule.__name__, rule, interrupts)  # type: ignore[arg-type]
    parser.block.ruler.before("table", "list_body", _list_body)
    parser.block.ruler.at("footnote_def", footnote_def, interrupts)  # type: ignore[arg-type]
    return parser.parse(text, {"closing_fences": set()})


def looks_like_prose(text: str) -> bool:
    """Tells whether a text is sentences, rather than code or data."""
    runs = re.sub(rf"`[^`]*+`|\]\([^()]*+\)|{TAG_PATTERN}", " ", text).split()
    words = sum(bool(_WORD.fullmatch(run)) for run in runs)
    return words >= max(3, 0.8 * len(runs)) and bool(
        re.search(rf"[{SENTENCE_ENDS}:](?:[\s<]|$)", text)
    )


def _match(
    pattern: re.Pattern[str], state: StateBlock, line: int, end: int
) -> re.Match[str] | None:
    if state.is_code_block(line):
        return None
    return pattern.match(state.src, state.bMarks[line] + state.tShift[line], state.eMarks[end - 1])


def _push(state: StateBlock, kind: str, line: int, found: re.Match[str], title: str = "") -> None:
    """Adds a token for the lines that a match covers, and moves on past them."""
    token = state.push(kind, "", 0)
    state.line = line + 1 + found[0].rstrip("\n").count("\n")
    token.map, token.content, token.meta = [line, state.line], found[0], {"start": found.start()}
    if title:
        start, end = found.span(title)
        token.content = state.src[found.start() : start] + state.src[end : found.end()]
        token.meta["title"] = start, end


def _indenting(state: StateBlock, line: int, end: int, silent: bool) -> bool:
    if not (found := _match(_INDENTING, state, line, end)) or silent:
        return bool(found)
    _push(state, "kept", line, found, "title" if found["title"] else "")
    _indented_body(state, line + 1, end, state.sCount[line] + 4)
    return True


def _definition(state: StateBlock, line: int, end: int, silent: bool) -> bool:
    """Takes a definition, which starts with a colon. Its term may be any kind of block."""
    if not (found := _match(_DEFINITION_BODY, state, line, end)) or silent:
        return bool(found)
    place = state.bMarks[line], state.tShift[line], state.sCount[line]
    indent = state.sCount[line] + min(len(found[0].expandtabs(4)), 4)
    state.bMarks[line], state.tShift[line], state.sCount[line] = found.end(), 0, indent
    _indented_body(state, line, end, indent)
    state.bMarks[line], state.tShift[line], state.sCount[line] = place
    return True


def _list_body(state: StateBlock, line: int, end: int, silent: bool) -> bool:
    """Takes what is indented by four below a list, which Python-Markdown adds to the last item."""
    follows_list = bool(state.tokens) and state.tokens[-1].type.endswith("_list_close")
    if not follows_list or state.sCount[line] < state.blkIndent + 4:
        return False
    _indented_body(state, line, end, state.blkIndent + 4)
    return True


def _indented_body(state: StateBlock, line: int, end: int, indent: int) -> None:
    """Parses the lines from `line` on as blocks, as long as they have this indentation."""
    outer, last = (state.blkIndent, state.lineMax), line
    while last < end and (state.isEmpty(last) or state.sCount[last] >= indent):
        last += 1
    state.blkIndent, state.lineMax = indent, last
    state.push("body_open", "", 1)
    state.md.block.tokenize(state, line, last)
    state.push("body_close", "", -1)
    (state.blkIndent, state.lineMax), state.line = outer, last


def _fencing(state: StateBlock, line: int, end: int, silent: bool) -> bool:
    if not (found := _match(_FENCING, state, line, end)):
        return False
    fence, closes = found["fence"], line in state.env["closing_fences"]
    is_code_fence = fence[0] in "`~"
    is_directive = found["note"] == "admonish" or (
        found["note"] and "{" + found["note"] in found[0]
    )
    if is_code_fence and not closes and not is_directive:
        return False
    if not silent:
        if is_code_fence and not closes:
            state.env["closing_fences"].add(
                _line_of(state, rf"{fence}{fence[0]}*+{_END}", line, end)
            )
        title = next((name for name in ("label", "title") if found[name]), "")
        is_prose = found["rest"] and re.search(r"\w \w", found["rest"]) and "=" not in found["rest"]
        _push(
            state,
            "unknown" if is_prose else "kept",
            line,
            found,
            title * (found["note"] != "admonish"),
        )
    return True


def _syntax(state: StateBlock, line: int, end: int, silent: bool) -> bool:
    """Takes the lines that hold no prose, and those of an unknown syntax."""
    kinds = [("kept", _KEPT), ("markup", _MARKUP), ("unknown", _UNKNOWN)]
    for kind, pattern in kinds + [("kept", _SCRIPT)] * (not silent):
        if found := _match(pattern, state, line, end):
            if not silent:
                _push(state, kind, line, found)
            if not silent and kind == "markup":
                _enter_body(state, found[0], line, end)
            return True
    return False


def _enter_body(state: StateBlock, opening: str, line: int, end: int) -> None:
    """Prepares the lines below a shortcode or a tag, where indentation makes no code block."""
    if shortcode := _SHORTCODE.match(opening):
        closing = rf".*\{{\{{<\s*+/\s*+{re.escape(shortcode['name'])}\b"
        last = _line_of(state, closing, line, end)
        text = state.src[state.bMarks[state.line] : state.bMarks[last]] if last > state.line else ""
        # The shortcode gets its body as it is, and only sentences are surely meant for people.
        if text.strip() and not looks_like_prose(re.sub(TEMPLATE_CODE, "", text)):
            token = state.push("unknown", "", 0)
            token.map, token.content, state.line = [state.line, last], text, last
    elif component := _COMPONENT.match(opening):
        body = range(
            state.line, _line_of(state, f"</{re.escape(component['name'])}>", line, end, True)
        )
        # The items of a tree are the names of files and folders.
        if component["name"].endswith("Tree") and body:
            token = state.push("unknown", "", 0)
            token.content = state.src[state.bMarks[body.start] : state.bMarks[body.stop]]
            token.map, state.line = [body.start, body.stop], body.stop
        depth = min((state.sCount[n] for n in body if not state.isEmpty(n)), default=0)
        for n in body:
            state.sCount[n] -= max(depth - state.sCount[line], 0)
    elif opening.startswith("<") and "markdown" not in opening:
        for n in range(state.line, end):
            if state.isEmpty(n) or state.env.get("flattened", -1) >= n:
                break
            state.sCount[n], state.env["flattened"] = min(state.sCount[n], state.sCount[line]), n


def _line_of(state: StateBlock, pattern: str, line: int, end: int, is_level: bool = False) -> int:
    """Returns the next line that starts with a pattern, at the same indentation if `is_level`."""
    compiled = re.compile(pattern)
    for n in range(line + 1, min(end, line + _LONGEST_BODY)):
        is_found = compiled.match(state.src, state.bMarks[n] + state.tShift[n], state.eMarks[n])
        if is_found and (not is_level or state.sCount[n] <= state.sCount[line]):
            return n
    return -1
