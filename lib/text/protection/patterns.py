"""The notations that need a pattern of their own, in the verbose syntax of the `regex` package.

They are those that hold spaces or prose, that come in pairs, that a word may touch, or that have
no sigil. All others are found by their shape, in `shapes.py`.

Each pattern either has a bounded length or cannot start again inside what it has just tried, so
that a search takes linear time.
"""

from typing import NamedTuple

from smtflow.lib.text.case import CAPITAL_NOUNS
from smtflow.lib.text.protection.printf import ARGUMENT, LENGTH, options
from smtflow.lib.text.scripts import UNSPACED
from smtflow.lib.text.tags import AFTER_NAME, TAG_PATTERN

# This character stands for a span while the rest of a line is cut into tokens.
MASK = "\ufffc"
# Among a rule's first characters, this stands for every letter and digit.
LETTER = "a"

# These languages put a prefix before a capital, as in isiZulu and nGaeilge.
PREFIXING = ("ga", "gd", "nd", "nr", "sn", "ss", "st", "sw", "tn", "xh", "zu")
# These languages may begin a word with a hyphen, for the second half of a compound or an aside.
_HYPHENATING = ("ca", "da", "de", "es", "et", "fi", "gl", "hu", "is", "nb", "nl", "nn", "no", "sv")
# These languages write fifty per cent as %50.
_PER_CENT_FIRST = ("eu", "ku", "tr")

# A name is made of these characters. They exclude the scripts whose prose may touch a name.
_W = rf"[[\p{{L}}\p{{M}}\p{{Nd}}_]--{UNSPACED}--\p{{Hangul}}]"
_UNDERSCORED = r"(?<!\w)_{1,2}[^\s_][^_]{0,300}"

# A message may have branches, such as one for each plural form. For each syntax, these are the
# pattern of its start, and that of what separates and ends its branches.
BRANCHING = {
    "icu": (
        r"""\{\s*+\w{1,60}+\s*+,\s*+(?:plural|select|selectordinal)\s*+,\s*+
        (?:offset:\s*+\d++\s*+)?=?[\w-]++\s*+\{""",
        r"\}\s*+=?[\w-]++\s*+\{ | \}(?:\s*+\})?",
    ),
    "fluent": (r"\{[^{}]{1,120}?->(?=\s*+(?:\*?\[|$))", r"\} | \*?\[[\w.-]{1,40}+\]"),
    "java": (r"\{\d++,\s*+choice\s*+,[-\d.∞\s]++[\#<≤]", r"\|[-\d.∞\s]++[\#<≤] | \}"),
    "wiki": (r"\{\{(?i:plural|gender):[^|{}]{0,80}+\|(?:\d++=)?", r"\|(?:\d++=)? | \}\}"),
}


def _balanced(opening: str, closing: str, depth: int) -> str:
    """Returns a pattern for a pair of brackets, with up to `depth` levels of pairs inside it."""
    inner = f"|{_balanced(opening, closing, depth - 1)}" if depth else ""
    return rf"{opening}(?:[^{opening}{closing}]{inner}){{0,300}}+{closing}"


_BRACES = _balanced(r"\{", r"\}", 4)


class Rule(NamedTuple):
    """A pattern of protected text, with the kind of span that it finds."""

    kind: str
    first: str  # the characters with which a match may begin
    pattern: str


def rules(language: str, branching: str) -> list[Rule]:
    """Returns a language's rules in order: the first that matches at a position decides.

    `branching` names the syntax in `BRANCHING` that the line uses, if any.
    """
    return [
        *_structure(language, branching),
        *_code(),
        # Weblate sends these in place of all its placeholders and tags.
        Rule("placeholder", "[", r"\[X\d++X\]"),
        *_markup(),
        *_addresses(),
        *_escapes(),
        *_placeholders(language),
        *_names(language),
    ]


def _structure(language: str, branching: str) -> list[Rule]:
    """Returns the rules for a line's opening bullet, number or #, and for a message's branches."""
    leader = r"""(?<=^\s{0,40})(?:[-*+]\ \[[ xX]\] | [-*+•>](?=\s) | \#{1,6}(?=\s)
        | \.\.\ [\w:-]{1,40}:: | \*\[\w{1,40}+\] | \[(?:zero|one|two|few|many|other)\](?!\())"""
    # Where nouns have capitals, 3. Mai looks like the third item of a list.
    item = r"(?:\d{1,2}|[a-z])\)" + (
        "" if language in CAPITAL_NOUNS else r"|\d{1,2}\.(?=\s+\p{Lu})"
    )
    # Laravel, Symfony and Vue part plural forms by a bar, and may give each a range of numbers.
    counts = r"(?:\{[\d,\s]++\}|[\[\]][-\d*,\sInf]++[\[\]])"
    bar = rf"""(?:(?<=\s)\|++(?=\s)
        | (?<=(?:^|\s)["'(“„«]?[^\s|$\#@*§"'(“„«][^\s|]{{0,80}})\|(?=[^|])
          (?:(?<=\s.{{0,200}})|(?=.{{0,200}}\s))
        )(?:\s*+{counts}(?=\s))? | (?<=^\s{{0,40}}){counts}(?=\s[^|]{{1,500}}+\|[\s{{\[\]])"""
    branches = [Rule("break", "{}*[|", " | ".join(BRANCHING[branching]))] if branching else []
    branches += [Rule("placeholder", "#", r"\#")] * (branching == "icu")
    return [
        Rule("break", "-*+•>#[.", leader),
        Rule("break", LETTER, rf"(?<=^\s{{0,40}})(?:{item})(?=\s)"),
        *branches,
        Rule("break", "|{[]", bar),
        # Qt parts its file filters so, and i18next its forms for intervals.
        Rule("break", ";(]", r";;++ | \(\d++(?:-\w++)?\)\[(?=[^\[\]]++\];) | \];(?=\(\d|$)"),
    ]


def _code() -> list[Rule]:
    """Returns the rules for code, as reStructuredText, Markdown and HTML write it."""
    element = "(?i:code|kbd|samp|tt|var|pre|script|style)"
    return [
        Rule("code", "`", r"``(?<!```)(?!`).{1,1000}?``(?!`) | ```(?<!````)[^`]{1,2000}+```"),
        Rule("role", ":", r"(?<![A-Za-z]):(?:[\w+.-]{1,30}+:){1,3}`[^`]{1,500}+`"),
        Rule("link opens", "`", r"`(?=[^`<\s][^`<]{0,300}+<[^`<>]{1,2000}+>`_)"),
        Rule("link closes", "<", r"<[^`<>]{1,2000}+>`__?"),
        Rule("code", "`", r"`[^`\s'][^`]{0,500}+(?<![\s'])`(?:__?(?!\w))?"),
        Rule("code", "`", r"`[^`\s'][^`']{0,80}+'(?!\w)"),
        Rule("code", "<", rf"<{element}{AFTER_NAME}[^<]{{0,2000}}+</{element}>"),
    ]


def _markup() -> list[Rule]:
    """Returns the rules for tags, references, links, and emphasis by underscores or apostrophes."""
    block = "(?i:br|hr|p|div|li|[uod]l|d[td]|t[rdh]|table|thead|tbody|h[1-6]|blockquote|section)"
    # Apple's strings have settings where Markdown has an address, as in (inflect: true).
    target = r"""\((?:\w++:\ )?(?:[^\s()]|\([^\s()]{0,200}+\)){1,2000}+(?:\s"[^"]{0,300}+")?\)"""
    label = r"\[[\w -]{0,60}+\]"
    # A wiki's link has its text after a bar, or after the first space.
    page = r"\[\[(?!(?i:file|image):)[^\[\]|]{1,300}+\|"
    site = rf"\[(?:https?://|//|\$\d|(?=\{{\{{))(?:{_BRACES}|[^\s\[\]{{}}]){{0,500}}+"
    in_page = r"\[\[[^\[\]|]{1,300}\|[^\[\]]{1,500}"
    in_site = r"\[(?:https?://|//|\$\d|\{\{)[^\[\]]{0,500}\s[^\[\]]{1,500}"
    return [
        Rule("break", "<", rf"</?{block}{AFTER_NAME} | <!--.{{0,2000}}?-->"),
        Rule("tag", "<", TAG_PATTERN),
        Rule("tag", "[", r"\[/?(?:[bius]|url|quote|color|size|img)(?:=[^\[\]]{1,500}+)?\](?!\()"),
        Rule("emoji", ":", r"(?<!\S):-?[()DP](?![\w`])"),
        Rule("name", "[", r"\[(?:\#\w{0,40}|\d{1,3}|\*)\]_ | \[\^\w{1,40}\]"),
        Rule("link opens", "[", rf"{page}(?=[^\[\]]{{1,500}}+\]\])"),
        Rule("link opens", "[", rf"{site}(?=\s[^\[\]]{{1,500}}+\](?!\())"),
        Rule("link closes", "]", rf"\]\](?<={in_page}\]\]) | \](?!\()(?<={in_site}\])"),
        Rule("escape", "'", r"'{2,5}+"),
        Rule("link opens", "![^", rf"[!^]?\[(?=[^\[\]]{{0,300}}+\](?:{target}|{label}))"),
        Rule(
            "link closes",
            "]",
            rf"\](?:(?={target}|{label})(?<=\[[^\[\]]{{0,300}}\]))(?:{target}|{label})",
        ),
        Rule("name", "_", rf"(?<!{_W})__[a-z][a-z\d_]*__(?:\.{_W}++)*+(?:\(\))?(?!{_W})"),
        Rule("emphasis", "_", r"(?<!\w)__?+(?=[^\s_][^_]{0,300}+(?<!\s)__?+(?!\w))"),
        Rule("emphasis", "_", rf"_(?<={_UNDERSCORED}(?<!\s)_)_?+(?!\w)"),
    ]


def _addresses() -> list[Rule]:
    """Returns the rules for URLs, e-mail addresses and paths.

    A relative path needs an extension, an underscore or a final slash, so that and/or is not taken
    for one.
    """
    name = rf"(?:{_W}|[*+@~%$-](?![*~])|\.++(?={_W}|[*/\\])|\$?\{{\w{{1,40}}\}})"
    name = rf"(?:(?!\*(?![./]))(?!_(?<={_UNDERSCORED}_)(?!\w)){name})"
    url = rf"""(?:[!\#-&*-;=?-Z\\^_a-z~] | {_W} | (?<=[/=\#])\p{{L}}++ | '(?=\w)
        | \([^\s<>()]{{0,200}}+\) | \{{[^{{}}]{{1,60}}+\}})"""
    label = rf"(?:{_W}|-)++"
    root = r"(?:~|\.\.?|\$\w++|\$\{\w++\}|%\w++%)"
    windows = rf"\\{{1,2}}(?:(?:[A-Z]\w*+\ ){{1,2}}\(?\w++\)?(?=\\)|{name}++)"
    file = rf"{name}++(?<=\w\.[A-Za-z][A-Za-z\d]{{0,7}}|\w_\w{{1,40}})(?<!\b\w\.\w)"
    folders = rf"(?<![-/\\.+@~%$])(?:{name}{{1,100}}+(?:/|\\(?![nrt]))){{1,30}}+"
    patterns = [
        ("<", r"<(?:\w{2,20}://|mailto:|[\w.+-]{1,64}+@)[^\s<>]{1,2000}+>"),
        (LETTER, rf"(?:[a-z][a-z\d+]{{1,15}}://|www\.|mailto:){url}+(?<![.,;:!?*_])"),
        (LETTER, rf"(?<![.+-])(?:{_W}|[.+-]){{1,64}}+@{label}(?:\.{label})++"),
        ("/~.$%", rf"(?<!{_W}|[/.<%)}}\]]|\w\*){root}?(?:/{name}++)++/?"),
        ("\\%", rf"(?:\\\\{name}++|%\w{{2,60}}+%)(?:\\{name}++)++"),
        (LETTER, rf"[A-Za-z]:(?:{windows}|/{name}++)++\\?"),
        (LETTER, rf"{folders}(?:{file}|(?<=[a-z]/)(?=\s|$))"),
    ]
    return [Rule("address", *each) for each in patterns]


def _escapes() -> list[Rule]:
    """Returns the rules for backslash escapes and character entities.

    A long entity, such as &brandShortName;, stands for a name rather than for a character, so it is
    a placeholder.
    """
    in_word = r"\#0?39|\#8217|apos|rsquo|[A-Za-z](?:acute|grave|uml|circ|tilde|cedil)"
    coded = r"u\p{AHex}{4}|U\p{AHex}{8}|x\p{AHex}{2}|[0-7]{1,3}|[uxN]\{[\w -]{1,80}\}"
    return [
        Rule("break", "\\", r"(?:\\[nrtfv])++"),
        Rule("escape", "\x1b\\", r"(?:\x1b|\\(?:e|033|x1[bB]|u001[bB]))\[[\d;]*+[A-Za-z]"),
        Rule("escape", "&", r"(?<=\s)&&(?=\s)"),
        Rule("escape", "\\&", rf"\\(?:{coded}|[A-Za-z]++|[!-~]) | &\#?\w{{1,7}}+;"),
        # A word with an entity inside, such as isn&#8217;t, can only be kept whole.
        Rule("name", LETTER, rf"(?<!{_W}){_W}++(?:&(?:{in_word});{_W}++)++"),
        Rule("placeholder", "&", r"&\w[\w.-]{1,60}+;"),
    ]


def _placeholders(language: str) -> list[Rule]:
    """Returns the rules for the placeholders that end by themselves, so that a word may touch them.

    Placeholders that are joined, as in %Y-%m-%d and %dx%d, are one span.
    """
    # Ruby names an argument in angle brackets, and strftime has flags and conversions of its own.
    argument = rf"{ARGUMENT}|<\w{{1,60}}>(?=[-+\d.]*[sdf])"
    conversion = rf"""{options("'_^", argument)}(?:(?:{LENGTH}|I64|I32)[diouxXn] | [lL][fFeEgGaAsc]
        | <PRI\w{{2,12}}> | [EO][cCxXyYdeHImMSuUVwWB](?![a-z]) | :{{1,3}}z | [A-Za-z@])"""
    index = r"\d" if language in _PER_CENT_FIRST else r"\d{1,2}"
    # Letters after a bare conversion make a name, as in %FOLDER, unless they are plainly a word.
    bare = rf"%(?:{LENGTH}|[EO])?[A-Za-z](?![A-Za-z\d_])|%[A-Za-z](?=[xT]%[A-Za-z]\b)"
    hugging = r"%s(?=[A-Z][a-z]|[A-Za-z][^%]{1,200}+(?<=[\w.!?])%s\b)"
    one = rf"""(?:{bare} | {hugging} | %I(?:64|32)[diuxX] | %\#@\w{{1,60}}@
        | (?<!\d)%(?![A-Za-z]){conversion} | %(?![A-Za-z]){conversion}(?!\p{{L}})
        | (?<!\d\s?)%\ \d{{0,3}}(?:\.\d)?[dif](?![\w'’])                        # not 50 % d'un
        | %L?{index}(?!\d) | %%(?!\w)                                           # Qt
        | [$%\#@]?{_BRACES} | (?<!{_W})\$[1-9](?![.,]?\w))
    """
    more = rf"[-/:.,_x]?{one} | T%H | :/[\w/-]++ | \.[a-z]{{2,4}}\b"
    brackets = _balanced(r"\[", r"\]", 2), _balanced(r"\(", r"\)", 2)
    # Doubled brackets, or brackets with a sigil at their edge, enclose code: [[a b]], <% a %>.
    enclosed = rf"""(?=\[\[){brackets[0]}(?<=\]\]) | (?=\(\(){brackets[1]}(?<=\)\))
        | <<[^<>\s][^<>]{{0,300}}+>> | <[%?\#$@].{{1,300}}?[%?\#$@]>
        | (?=\[[%$@\#*+=!_^~&](?![\d.,]{{2}}|[sd]\b|\d|\()){brackets[0]}(?!\()
        | (?<!{_W})[$%\#@][\w.]{{0,40}}+(?:{brackets[0]}|{brackets[1]})(?<!\w\(e?s\))
    """
    return [
        # A template's statement, such as {% if a %} or {{/link}}, keeps its position.
        Rule("escape", "{", rf"(?=\{{(?:%|\{{\s?[\#/<%]\s?\w)){_BRACES}"),
        Rule("placeholder", "%{$#@", rf"{one}(?:{more})*+"),
        Rule("placeholder", "[(<$%#@", enclosed),
    ]


def _names(language: str) -> list[Rule]:
    """Returns the rules for command flags, the names of files, and identifiers."""
    length = "{0,2}+" if language in _HYPHENATING else "*+"
    dialogue = r"(?:^|[.!?]\s)-[A-Z](?=[\p{Ll}'’])"
    flag = rf"""(?<!{_W}|[-)\]}}`]|\w>|\w\*)
        (?:--[A-Za-z\d][A-Za-z\d]*+(?:[-_][A-Za-z\d]++)*+
          | -[A-Za-z](?<!{dialogue})[A-Za-z\d]{length})
        (?![^\W_])(?:=(?:"[^"]{{0,200}}+"|<\w++>|[^\s"'`)\]<*]*[\w}}/](?<!_)))?"""
    extension = r"\*?\.[a-z][a-z\d_-]*+(?:\.[a-z\d]++)*+"
    prefixed = rf"""(?<!{_W}|[.)\]`"'”]|\w\*\*?)
        (?:{extension} | \*\*?(?:args|kwargs|kwds)(?!\*))(?!{_W})"""
    dot, call = r"(?:[.\#]|::|->)(?=[A-Za-z_])", r"(?:\([^()]{0,80}+\)|\[[^\[\]\s]{0,40}+\](?!\())"
    qualified = rf"""(?:(?=[^\W_]*+_(?<!{_UNDERSCORED}_(?![^\W_]))(?!in(?:nen)?\b))
          {_W}++(?<=[^\W_]_*)                                                      # snake_case
        | (?!(?:\p{{L}}{{1,2}}\.){{2}}|\p{{L}}\.\p{{L}}\b)[A-Za-z][A-Za-z\d]*+(?={dot})   # not e.g.
        | [a-z]++(?=\([^()]{{0,80}}["'=_,][^()]{{0,80}}\))                           # a call
        | [A-Za-z]++(?=\(\)|\[(?!X\d++X)\w{{0,40}}+\](?!\())
        )(?:{dot}{_W}++)*+{call}*+"""
    camel = r"(?!Ma?c[A-Z]|[DL][aeiu][A-Z])(?:[A-Z]?[a-z]++[A-Z]|[A-Z]{2,}+[a-z]{3})[A-Za-z\d]*+"
    mixed = rf"""(?:[A-Za-z]++\d[A-Za-z\d]*+(?:\.\d++)*+ | \d++[A-Za-z]++\d[A-Za-z\d]*+    # x86
        | [A-Z]++-\d++(?:[.-]\d++)*+                                                # UTF-8
        | (?<!\.)\d++(?:\.\d++){{0,4}}+(?:\.x|(?<=\.\d+)(?:a|b|rc)\d++)             # 3.x
        {"" if language in PREFIXING else "|" + camel})(?!{_W})(?:\(\))?"""
    file = rf"(?<!-)(?:{_W}++-){{1,8}}+{_W}++(?:\.[a-z][a-z\d]{{1,7}})++(?!{_W})"
    return [
        Rule("name", "-", flag),
        Rule("name", "*.", prefixed),
        Rule("name", "-", r"(?<!\S)--?%[sc]\b"),
        *(Rule("name", LETTER + "_", rf"(?<!{_W}){each}") for each in (file, qualified, mixed)),
        Rule("name", MASK, MASK),
    ]
