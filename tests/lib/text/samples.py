"""Text that the tests of tokens and of translations share."""

from pathlib import Path

CASES = Path(__file__).parents[2] / "fixtures" / "text"

PROTECTED = [
    *("%s", "%-8.3f", "%.*s", "%p", "%lld", "%zu", "%1$s", "%2$@", "%(name)s", "%1", "%%"),
    *("%dx%d", "%d/%d", "%Y-%m-%d", "%H:%M:%S", "%-d", "%Ey", "%<PRIu64>", "%#@files@", "%PATH%"),
    *("{}", "{0}", "{name}", "{x!r:>10}", "{a.b[0]}", "{n, number}", "{{ user.name }}", "%{count}"),
    *("{ $count }", "{ -brand-name }", '{ NUMBER($n, style: "percent") }', "$HOME", "${x:-y}"),
    *("$(PRODUCT_NAME)", "$1", "<1/>", '<img src="a b.png"/>', "\\n", "\\t", "\\u00e9", "&nbsp;"),
    *("/etc/app/main.conf", "~/.config/app", "../src", "docs/guide.md", "C:\\Users\\me\\a.txt"),
    *("*.txt", "my-file.tar.gz", "--level=3", "--dry-run", "-rf", "max_file_size", "__main__.py"),
    *(
        "os.path.join()",
        "std::vector",
        "getElementById",
        "C++",
        "R&D",
        "UTF-8",
        "`a b`",
        "``a `b``",
    ),
    *(":func:`run`", ":py:class:`a <b.C>`", "<code>ls -l</code>", "jo.x@mail.org"),
    *("Ctrl+Shift+Delete", "<%= name %>", "Class#method", 'print("a b")', "f(100,200)"),
    "https://a.org/x_(y)?z=1&w=é#top",
]

_ALPHABETS = [
    "abcXYZ éßİı",
    " \t\u00a0\u202f\u200b\u3000\u2028",
    "*_`<>{}[]()%$\\&/.,-:;!?'\"|~#@=«»„“”’⟦⟧\ufffc\0",
    "0123456789٣५",
    "\u0301\u0323\u200c\u200d\ufe0f\u0e48\u094d",
    "中文我们ひらカナกขาเລາខ្មမြ한글。",
    "👩🔧🇫🇷𠀀",
]


def random_line(chance):
    """Any characters, with a bias to those that the tokeniser cares about."""
    parts = []
    for _ in range(chance.randrange(14)):
        if (kind := chance.random()) < 0.1:
            parts.append(chance.choice(PROTECTED))
        elif kind < 0.2:
            parts.append(
                chr(
                    chance.choice([chance.randrange(32, 0xD800), chance.randrange(0xE000, 0x20000)])
                )
            )
        else:
            parts += chance.choices(chance.choice(_ALPHABETS), k=chance.randint(1, 4))
    return "".join(parts)
