"""The patterns of what must not be translated, in the verbose syntax of the `regex` package.

Each pattern either has a bounded length or cannot start again inside what it has just tried, so
that a search takes linear time.
"""

from typing import NamedTuple

from smtflow.lib.text.case import CAPITAL_NOUNS

# These are the letters of the scripts that put no space between words.
UNSPACED = r"[[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}ーｰﾞﾟ]&&\p{L}]"
# This character stands for a span while the rest of a line is cut into tokens.
MASK = "\ufffc"
# Among a rule's first characters, this stands for every letter and digit.
LETTER = "a"

# These languages put a prefix before a capital, as in isiZulu and nGaeilge.
_PREFIXING = ("ga", "gd", "nd", "nr", "sn", "ss", "st", "sw", "tn", "xh", "zu")
# These languages may begin a word with a hyphen, for the second half of a compound or an aside.
_HYPHENATING = ("ca", "da", "de", "es", "et", "fi", "gl", "hu", "is", "nb", "nl", "nn", "no", "sv")
# These languages write fifty per cent as %50.
_PER_CENT_FIRST = ("eu", "ku", "tr")

# A name is made of these characters. They exclude the scripts whose prose may touch a name.
_W = rf"[[\p{{L}}\p{{M}}\p{{Nd}}_]--{UNSPACED}--\p{{Hangul}}]"
_UNDERSCORED = r"(?<!\w)_{1,2}[^\s_][^_]{0,300}"

# This matches the start of a message with branches, such as one for each plural form.
SELECT = r"""\{\s*+\w{1,60}+\s*+,\s*+(?:plural|select|selectordinal)\s*+,\s*+   # ICU
      (?:offset:\s*+\d++\s*+)?=?[\w-]++\s*+\{
    | \{[^{}]{1,120}?->                                                         # Fluent
"""


class Rule(NamedTuple):
    """A pattern of protected text, with the kind of span that it finds."""

    kind: str
    first: str  # the characters with which a match may begin
    pattern: str


def rules(language: str, in_select: bool) -> list[Rule]:
    """Returns a language's rules in order: the first that matches at a position decides.

    `in_select` adds the rules for a line that matches `SELECT`.
    """
    return [
        *_structure(language, in_select),
        *_code(),
        *_markup(),
        *_addresses(),
        *_escapes(),
        _placeholders(language),
        *_names(language),
    ]


def _structure(language: str, in_select: bool) -> list[Rule]:
    """Returns the rules for a line's opening bullet, number or #, and for a message's branches."""
    leader = r"""(?<=^\s{0,40})(?:[-*+]\ \[[ xX]\] | [-*+•>](?=\s) | \#{1,6}(?=\s)
        | \.\.\ [\w:-]{1,40}:: | \*\[\w{1,40}+\] | \[(?:zero|one|two|few|many|other)\](?!\())"""
    # Where nouns have capitals, 3. Mai looks like the third item of a list.
    item = r"(?:\d{1,2}|[a-z])\)" + (
        "" if language in CAPITAL_NOUNS else r"|\d{1,2}\.(?=\s+\p{Lu})"
    )
    keys = r"| \}\s*+=?[\w-]++\s*+\{ | \}(?:\s*+\})? | \*?\[[\w.-]{1,40}+\]"
    branches = [Rule("break", "{}*[", SELECT + keys), Rule("placeholder", "#", r"\#")]
    return [
        Rule("break", "-*+•>#[.", leader),
        Rule("break", LETTER, rf"(?<=^\s{{0,40}})(?:{item})(?=\s)"),
        *branches * in_select,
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
        Rule("code", "`", r"`[^`\s']{1,80}+'(?!\w)"),
        Rule("code", "<", rf"<{element}(?:\s[^<>]{{0,500}}+)?>[^<]{{0,2000}}+</{element}>"),
    ]


def _markup() -> list[Rule]:
    """Returns the rules for tags, references, Markdown's links, and emphasis by underscores."""
    block = "(?i:br|hr|p|div|li|[uod]l|d[td]|t[rdh]|table|thead|tbody|h[1-6]|blockquote|section)"
    value = r"""(?:"[^"]{0,2000}+"|'[^']{0,2000}+'|[^\s"'<>]{1,2000}+)"""
    rest = rf"(?:\s++[\w:.@-]{{1,60}}+(?:\s?=\s?{value})?){{0,30}}+\s*+/?>"
    target = r"""\((?:[^\s()]|\([^\s()]{0,200}+\)){1,2000}+(?:\s"[^"]{0,300}+")?\)"""
    label = r"\[[\w -]{0,60}+\]"
    return [
        Rule("break", "<", rf"</?{block}{rest} | <!--.{{0,2000}}?-->"),
        Rule("tag", "<", rf"</?(?:[A-Za-z][\w:.-]{{0,60}}+|\d{{1,3}}){rest}"),
        Rule("placeholder", "<", r"<%.{1,300}?%> | <\?.{1,300}?\?>"),
        Rule("tag", "[", r"\[/?(?:[bius]|url|quote|color|size|img)(?:=[^\[\]]{1,500}+)?\](?!\()"),
        Rule("emoji", ":", r"(?<!\S):(?:[a-z_]{2,30}+:|-?[()DP])(?![\w`])"),
        Rule("name", "[", r"\[(?:\#\w{0,40}|\d{1,3}|\*)\]_ | \[\^\w{1,40}\]"),
        Rule("name", "|", r"(?<!\w)\|\w[\w-]{0,40}+\|"),
        Rule("link opens", "![", rf"!?\[(?=[^\[\]]{{0,300}}+\](?:{target}|{label}))"),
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
    coded = r"u\p{AHex}{4}|U\p{AHex}{8}|x\p{AHex}{2}|[0-7]{1,3}|[uxN]\{[\w -]{1,80}\}"
    return [
        Rule("break", "\\", r"(?:\\[nrtfv])++"),
        Rule("escape", "\\&", rf"\\(?:{coded}|[A-Za-z]++|[!-~]) | &\#?\w{{1,7}}+;"),
        Rule("placeholder", "&", r"&\w[\w.-]{1,60}+;"),
    ]


def _placeholders(language: str) -> Rule:
    """Returns the rule for the placeholders of format strings and templates.

    Placeholders that are joined, as in %Y-%m-%d and %dx%d, are one span.
    """
    conversion = r"""(?:\d{1,2}\$|\([\w .-]{1,60}\)|<\w{1,60}>(?=[-+\d.]*[sdf]))?   # argument
        [-+\#0'_^]{0,4}(?:\*(?:\d\$)?|\d{1,4})?(?:\.(?:\*(?:\d\$)?|\d{1,4})?)?     # flags, width
        (?:(?:hh?|ll?|[Lqjzt]|I64|I32)[diouxXn] | [lL][fFeEgGaAsc] | <PRI\w{2,12}>
          | [EO][cCxXyYdeHImMSuUVwWB](?![a-z]) | :{1,3}z | [A-Za-z@])"""
    index = r"\d" if language in _PER_CENT_FIRST else r"\d{1,2}"
    one = rf"""(?:%[A-Z_][A-Z\d_]{{2,60}}+% | %\#@\w{{1,60}}@                   # Windows, Apple
        | (?<!\d)%{conversion} | %{conversion}(?!\p{{L}})                       # not 100%ig
        | (?<!\d\s?)%\ \d{{0,3}}(?:\.\d)?[dif](?![\w'’])                        # not 50 % d'un
        | %L?{index}(?!\d) | %%                                                 # Qt
        | \{{\{{\{{?[^{{}}]{{1,200}}+\}}\}}\}}? | \{{%[^{{}}]{{1,200}}+\}}      # templates
        | [$%\#]?\{{\s?                                                         # Python, Fluent
          (?:[-$]?[\w.\[\]-]{{0,80}}+(?:\([^(){{}}]{{0,200}}+\))?|"[^"]{{0,80}}+")
          (?:\s?[:!,=|?\#%/](?:[^{{}}]|\{{\w{{0,40}}\}}){{0,120}}+)?\s?\}}
        | (?<!{_W})\$(?:[A-Za-z_][A-Za-z\d_]*+\$? | \([^()]{{1,200}}+\) | [@*\#?!$](?!\w)
          | (?:[012]|(?<=\$1.{{0,200}})\d)(?![.,]?\w)))                         # not $5
    """
    more = rf"[-/:.,_x]?{one} | T%H | :/[\w/-]++ | \.[a-z]{{2,4}}\b"
    return Rule("placeholder", "%{$#", rf"{one}(?:{more})*+")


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
        (?:{extension} | [@\#][A-Za-z_][A-Za-z\d_]*+ | \*\*?(?:args|kwargs|kwds)(?!\*))(?!{_W})"""
    dot, call = r"(?:[.\#]|::|->)(?=[A-Za-z_])", r"(?:\([^()]{0,80}+\)|\[[^\[\]\s]{0,40}+\](?!\())"
    qualified = rf"""(?:(?=[^\W_]*+_(?<!{_UNDERSCORED}_(?![^\W_]))(?!in(?:nen)?\b))
          {_W}++(?<=[^\W_]_*)                                                      # snake_case
        | (?!(?:\p{{L}}{{1,2}}\.){{2}}|\p{{L}}\.\p{{L}}\b)[A-Za-z][A-Za-z\d]*+(?={dot})   # not e.g.
        | [a-z]++(?=\([^()]{{0,80}}["'=_,][^()]{{0,80}}\))                           # a call
        | [A-Za-z]++(?=\(\)|\[\w{{0,40}}+\](?!\())
        )(?:{dot}{_W}++)*+{call}*+"""
    camel = r"(?!Ma?c[A-Z]|[DL][aeiu][A-Z])(?:[A-Z]?[a-z]++[A-Z]|[A-Z]{2,}+[a-z]{3})[A-Za-z\d]*+"
    mixed = rf"""(?:[A-Za-z]++\d[A-Za-z\d]*+(?:\.\d++)*+ | \d++[A-Za-z]++\d[A-Za-z\d]*+    # x86
        | [A-Z]++-\d++(?:[.-]\d++)*+                                                # UTF-8
        | (?<!\.)\d++(?:\.\d++){{0,4}}+(?:\.x|(?<=\.\d+)(?:a|b|rc)\d++)             # 3.x
        | [A-Za-z]++=[A-Za-z\d_]++(?:\.\d++|&\w++=\w++)*+
        | (?:(?i:ctrl|control|alt|shift|cmd|command|option|meta|win|strg|maj)\+)++(?:\w++|\S)
        | [A-Za-z]\+\+\d*+ | [A-Z]\# | [A-Z]{{1,4}}&[A-Z]{{1,4}}(?!;)               # C++, R&D
        {"" if language in _PREFIXING else "|" + camel})(?!{_W})(?:\(\))?"""
    file = rf"(?<!-)(?:{_W}++-){{1,8}}+{_W}++(?:\.[a-z][a-z\d]{{1,7}})++(?!{_W})"
    return [
        Rule("name", "-", flag),
        Rule("name", "*.@#", prefixed),
        *(Rule("name", LETTER + "_", rf"(?<!{_W}){each}") for each in (file, qualified, mixed)),
        Rule("name", MASK, MASK),
    ]
