"""The code of template languages, which stands among HTML and Markdown and is never translated."""

import re


def _between(opening: str, closing: str) -> str:
    """Returns a pattern for code that does not hold its own opening, which bounds the search."""
    return f"{opening}(?:(?!{opening}|{closing})[\\s\\S])*+{closing}"


_BLOCKS = r"if|else(?:\sif)?|for(?:each)?|empty|switch|case|default|defer|placeholder|loading|error"
_ARGUMENTS = r"\((?:[^()]|\((?:[^()]|\([^()]{0,200}+\)){0,200}+\)){0,300}+\)"
# Django, Jinja, Liquid, Go, Handlebars, Hugo's shortcodes, PHP, ERB and their like.
TEMPLATE_CODE = "|".join(
    [
        _between(r"\{\{<", r">\}\}"),
        _between(r"\{\{%", r"%\}\}"),
        _between(r"\{\{", r"\}\}") + r"\}?",
        _between(r"\{%", r"%\}"),
        _between(r"\{\#", r"\#\}"),
        _between(r"<\?(?!xml)", r"(?:\?>|\Z)"),
        _between("<%", "%>"),
        # The blocks of Angular and Razor, and the directives of FreeMarker and Velocity.
        rf"(?:\}}\s*+)?(?<!\w)@(?:{_BLOCKS})(?:\s*+{_ARGUMENTS})?\s*+\{{",
        r"(?<!\w)@let\s[^;]{1,300}+;|(?:\n[\ \t]*+\}[\ \t]*+){1,20}\n",
        rf"</?[\#@]\w(?:[^<>()]|{_ARGUMENTS}){{0,300}}+>",
        rf"(?<!\w)\#(?:if|elseif|foreach|set|parse|macro)\s?{_ARGUMENTS}",
    ]
)
# The body of these statements is code, a comment, or a message that the program looks up.
_OPAQUE = r"highlight|code[\w-]*+|comment|verbatim|blocktrans(?:late)?|trans|mermaid|math|katex"
OPAQUE_BLOCK = (
    rf"\{{(?:\{{[<%]|%)-?\s*+(?P<opaque>{_OPAQUE})(?![\w-])(?!\s*+[\"'][^%]*+%\}})"
    r"(?:(?!\{(?:\{[<%]|%)-?\s*+(?P=opaque)\b)[\s\S])*?"
    r"\{(?:\{[<%]|%)-?\s*+(?:/|end)\s?(?P=opaque)\s*+-?(?:[>%]\}\}|%\})"
)
_PRINTS = re.compile(
    r"\{\{(?![-~]?\s*+(?:[<%#/^!>]|(?:if|else|end|range|with|define|block)\b))|<\?(?:=|php\s+echo)|<%="
)


def prints_value(code: str) -> bool:
    """Tells whether template code stands for a value in the text, as {{ name }} does."""
    return bool(_PRINTS.match(code))
