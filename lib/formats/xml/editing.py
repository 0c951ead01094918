"""Opens an XML file for editing, and writes it back with all that was not edited."""

import copy
import re

from lxml import etree

from smtflow.lib.errors import bad_input
from smtflow.lib.formats.locales import UnsuitableFile
from smtflow.lib.formats.markup.declarations import xml_in_utf8
from smtflow.lib.formats.xml.inline import Element, name_of

_DECLARATION = re.compile(r"\s*(<\?xml\s[^>]*>)")


class XmlFile:
    """A parsed file whose root must be `root_name`. `kind` names its format in an error."""

    def __init__(self, text: str, name: str, root_name: str, kind: str) -> None:
        declaration = _DECLARATION.match(text)
        self._head = xml_in_utf8(declaration[1]) + "\n" if declaration else ""
        # The text is decoded already, so its declaration must go. The lines keep their numbers.
        if declaration:
            text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
        if not text.lstrip().startswith("<"):
            raise UnsuitableFile(f"{name}: not {kind}, as it is not XML")
        parser = etree.XMLParser(resolve_entities=False, strip_cdata=False, no_network=True)
        try:
            self.root = etree.fromstring(text.encode(), parser)
        except etree.XMLSyntaxError as error:
            cause = re.sub(r", line \d+, column \d+$", "", error.msg)
            raise bad_input(name, f"malformed XML: {cause}", error.lineno or None) from None
        definitions = self.root.getroottree().docinfo.internalDTD
        if definitions is not None and definitions.entities():
            raise bad_input(name, "XML that declares entities is refused")
        if name_of(self.root) != root_name:
            raise UnsuitableFile(f"{name}: not {kind}, as its root is <{name_of(self.root)}>")

    def copy(self) -> "XmlFile":
        """Returns a file that can be edited apart from this one."""
        other = copy.copy(self)
        other.root = copy.deepcopy(self.root.getroottree()).getroot()
        return other

    def text(self) -> str:
        """Returns the file's text, which declares UTF-8 if it declares anything."""
        return self._head + etree.tostring(self.root.getroottree(), encoding="unicode") + "\n"


def indent_of(element: Element) -> str | None:
    """Returns the white space before an element, if nothing else stands there."""
    before = element.getprevious()
    space = element.getparent().text if before is None else before.tail
    return space if space and space.isspace() else None


def put_after(element: Element, new: Element) -> None:
    """Puts a new element after another, indented alike."""
    new.tail, element.tail = element.tail, indent_of(element)
    element.addnext(new)


def append_indented(parent: Element, new: Element) -> None:
    """Makes an element the last child of another, on a line of its own."""
    if len(parent):
        put_after(parent[-1], new)
    else:
        outer = "\n" if parent.getparent() is None else indent_of(parent) or "\n"
        parent.text, new.tail = outer + "    ", outer
        parent.append(new)
