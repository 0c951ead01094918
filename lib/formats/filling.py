"""What the formats share whose existing files are filled in, and never written anew."""

from typing import NamedTuple

from smtflow.lib.formats.segments import Segment
from smtflow.lib.progress import log
from smtflow.lib.text.splicing import Edit, spliced


class Earlier(NamedTuple):
    """The file that stands where a translation is to be written."""

    text: str
    name: str


class Filling:
    """A document that fills in the gaps of `text`: the existing output, or else the source."""

    text: str
    segments: list[Segment]

    def edits(self) -> list[Edit]:
        """Returns the edits that put the segments' targets into the text."""
        raise NotImplementedError

    def is_kept_in(self, written: str) -> bool:
        """Parses the written text, and tells whether it holds all that it should."""
        raise NotImplementedError

    def written(self) -> str:
        """Returns the text with the segments' targets."""
        return spliced(self.text, self.edits())


def warn_of_surplus(name: str, count: int, tool: str) -> None:
    """Warns that an existing catalogue has entries which its source lacks, if it has any."""
    if count:
        message = "%s: its source lacks %d of its entries; they stay, and %s can retire them"
        log.warning(message, name, count, tool)
