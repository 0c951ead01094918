"""Translates real documentation, and lets each site's own renderer judge what became of it.

HUGO=... MDX=... python -m benchmarks.sites MODEL

MODEL translates from English. HUGO is Hugo's program. MDX is a folder in which npm has installed
@mdx-js/mdx, remark-directive, remark-frontmatter, remark-gfm and github-slugger.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import unquote

import lxml.html

from benchmarks.measuring import DATA, peer, row, table
from smtflow import Translator

_EXTENSIONS = [
    "abbr",
    "admonition",
    "attr_list",
    "def_list",
    "footnotes",
    "md_in_html",
    "tables",
    "toc",
]
_PYMDOWNX = """arithmatex betterem caret details emoji inlinehilite keys mark superfences tabbed
    tasklist tilde"""
_INLINE = (
    "a",
    "abbr",
    "b",
    "code",
    "del",
    "em",
    "i",
    "img",
    "ins",
    "kbd",
    "mark",
    "small",
    "span",
    "strong",
    "sub",
    "sup",
)
_MDX_TO_HTML = r"""
import {readFileSync} from "fs"; import {createProcessor} from "@mdx-js/mdx";
import directive from "remark-directive"; import front from "remark-frontmatter";
import gfm from "remark-gfm"; import Slugger from "github-slugger";
const parser = createProcessor({remarkPlugins: [front, gfm, directive]});
const TAGS = {paragraph: "p", link: "a", linkReference: "a", emphasis: "em", strong: "strong",
  inlineCode: "code", code: "pre", mdxjsEsm: "pre", mdxTextExpression: "code", image: "img"};
const quote = text => String(text ?? "").replace(/[&<"]/g, sign => `&#${sign.charCodeAt(0)};`);
const text = node => node.value ?? (node.children ?? []).map(text).join("");
function html(node, slugs) {
  if (node.type === "text" || node.type === "textDirective") return quote(text(node));
  if (node.type === "yaml") return "";
  const tag = node.type === "mdxJsxTextElement" ? "a" : TAGS[node.type] ?? `x-${node.type}`;
  let id = node.attributes?.find?.(each => each.name === "id")?.value;
  if (node.type === "heading") id = text(node).match(/\{#(.*)\}$/)?.[1] ?? slugs.slug(text(node));
  const inside = quote(node.value) + (node.children ?? []).map(each => html(each, slugs)).join("");
  return `<${tag} id="${quote(id || "")}" href="${quote(node.url)}">${inside}</${tag}>`;
}
// Docusaurus prepares a page so, before MDX sees it.
const prepared = page => page.replace(/<!--[^]*?-->/g, "").replace(/^(#.*) \{#/gm, "$1 \\{#")
  .replace(/^(\s*:{3,}\w+) +(.+)$/gm, "$1[$2]");
console.log(JSON.stringify(process.argv.slice(1).map(path => {
  try { return html(parser.parse(prepared(readFileSync(path, "utf8"))), new Slugger()); }
  catch (error) { return "<x-error></x-error>"; }
})));
"""


def _pages(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.md"))


def by_mkdocs(folder: Path) -> list[str]:
    """Renders each page with Python-Markdown, and the extensions that Material for MkDocs uses."""
    import markdown

    extensions = [*_EXTENSIONS, *(f"pymdownx.{name}" for name in _PYMDOWNX.split())]
    texts = (
        re.sub(r"(?s)\A---\n.*?\n---\n", "", page.read_text("utf-8")) for page in _pages(folder)
    )
    return [markdown.markdown(text, extensions=extensions) for text in texts]


def by_hugo(folder: Path) -> list[str]:
    """Builds a site of the pages with Hugo. Each shortcode prints its name, arguments and body."""
    with tempfile.TemporaryDirectory() as name:
        site, texts = Path(name), [page.read_text("utf-8") for page in _pages(folder)]
        files = {f"content/page{number}.md": text for number, text in enumerate(texts)}
        closed = set(re.findall(r"\{\{[<%] */([\w-]+)", "".join(texts)))
        closed |= set(re.findall(r"\{\{[<%] *([\w-]+)[^{}]*/[>%]\}\}", "".join(texts)))
        for code in set(re.findall(r"\{\{[<%] *([\w-]+)", "".join(texts))):
            body = "{{ .Inner }}" * (code in closed)
            files[f"layouts/shortcodes/{code}.html"] = f"<kbd>{code} {{{{ .Params }}}}</kbd>{body}"
        files["layouts/_default/single.html"] = "<div>{{ .Content }}</div>"
        files["config.toml"] = (
            "[markup.goldmark]\nrenderer.unsafe = true\nparser.attribute.block = true"
        )
        for path, text in files.items():
            (site / path).parent.mkdir(parents=True, exist_ok=True)
            (site / path).write_text(text, "utf-8")
        subprocess.run(
            [str(peer("HUGO")), "--quiet", "--buildDrafts", "--buildFuture", "--buildExpired"],
            cwd=site,
            check=True,
        )
        return [(site / f"public/page{n}/index.html").read_text("utf-8") for n in range(len(texts))]


def by_mdx(folder: Path) -> list[str]:
    """Parses each page with MDX, as Docusaurus does, and returns its tree as HTML."""
    command = [
        str(shutil.which("node")),
        "--input-type=module",
        "-e",
        _MDX_TO_HTML,
        *map(str, _pages(folder)),
    ]
    return json.loads(
        subprocess.run(command, cwd=peer("MDX"), check=True, capture_output=True).stdout
    )


def _structure(element: lxml.html.HtmlElement) -> Iterator[str]:
    """Yields the blocks in order, each with its code and its inline elements in any order."""
    inline = []
    for child in element.iterchildren("*"):
        is_anchor = child.tag == "a" and child.get("id") and not child.get("href")
        code = " ".join(child.text_content().split()) if child.tag in ("code", "pre", "kbd") else ""
        own = " ".join(
            [child.tag, child.get("class", ""), child.get("href", ""), code, *_structure(child)]
        )
        if child.tag not in _INLINE:
            yield own
        elif not is_anchor:
            inline.append(own)
    yield from sorted(inline)


def _dead_links(page: lxml.html.HtmlElement) -> set[str]:
    links = {unquote(link[1:]) for link in page.xpath("//a/@href") if link.startswith("#")}
    return links - set(page.xpath("//@id"))


def _paragraphs(page: lxml.html.HtmlElement) -> list[str]:
    texts = (
        "".join(each.xpath(".//text()[not(ancestor::code or ancestor::kbd)]"))
        for each in page.iter("p")
    )
    return [
        " ".join(text.split()) for text in texts if len(re.findall(r"\b[a-z]{2,}\b", text)) >= 3
    ]


def judge(
    name: str, render: Callable[[Path], list[str]], translator: Translator, out: Path
) -> None:
    """Prints a row of figures for one site, and names each damaged page on standard error."""
    source = DATA / "sites" / name
    left = sum(done.untranslated for done in translator.translate_file(source, out / name))
    kept = dead = english = total = 0
    for path, *both in zip(_pages(source), render(source), render(out / name), strict=True):
        old, new = (lxml.html.fragment_fromstring(each, create_parent="div") for each in both)
        is_kept, died = (
            [*_structure(old)] == [*_structure(new)],
            _dead_links(new) - _dead_links(old),
        )
        same = [each for each in _paragraphs(old) if each in set(_paragraphs(new))]
        if not is_kept or died or same:
            changed = set(_structure(old)) ^ set(_structure(new))
            print(
                path,
                *(f"damaged: {each}" for each in changed),
                *died,
                *same,
                sep="\n  ",
                file=sys.stderr,
            )
        kept, dead, english, total = (
            kept + is_kept,
            dead + len(died),
            english + len(same),
            total + len(_paragraphs(old)),
        )
    row(name, f"{kept} of {len(_pages(source))}", dead, f"{english} of {total}", left)


def templates(translator: Translator, out: Path) -> None:
    """Prints how many of Django's templates compile, with the same code, after translation."""
    import django
    from django.conf import settings
    from django.template import engines
    from django.template.base import Lexer, TokenType

    apps = [f"django.contrib.{name}" for name in ("admin", "auth", "contenttypes")]
    settings.configure(
        INSTALLED_APPS=apps,
        TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates"}],
    )
    django.setup()

    def code(path: Path) -> list[str]:
        engines["django"].from_string(text := path.read_text("utf-8"))
        return sorted(
            each.contents for each in Lexer(text).tokenize() if each.token_type != TokenType.TEXT
        )

    source = DATA / "sites/django"
    done = translator.translate_file(source, out)
    kept = sum(code(each.path) == code(source / each.path.relative_to(out)) for each in done)
    row("django", f"{kept} of {len(done)}", "", "", sum(each.untranslated for each in done))


def main() -> None:
    translator = Translator.load(sys.argv[1])
    renderers = {
        "mkdocs": by_mkdocs,
        "hugo": peer("HUGO") and by_hugo,
        "jest": peer("MDX") and by_mdx,
    }
    table(
        [
            "Site",
            "Pages with their structure",
            "Links that died",
            "Paragraphs in English",
            "Counted as left",
        ]
    )
    with tempfile.TemporaryDirectory() as out:
        for name, render in renderers.items():
            if callable(render):
                judge(name, render, translator, Path(out))
        templates(translator, Path(out, "django"))


if __name__ == "__main__":
    main()
