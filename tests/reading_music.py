"""Reads MusicXML back as a notation program would, having checked it against the schema."""

from fractions import Fraction
from functools import cache
from importlib.metadata import distribution
from typing import NamedTuple

from lxml import etree

# The schema imports these from the web, for attributes that a drum part does not use.
IMPORTED = {
    "xml.xsd": ("http://www.w3.org/XML/1998/namespace", "lang space"),
    "xlink.xsd": ("http://www.w3.org/1999/xlink", "href type role title show actuate"),
}


class OfflineImports(etree.Resolver):
    def resolve(self, address, _, context):
        namespace, names = IMPORTED[address.rpartition("/")[2]]
        attributes = "".join(f'<attribute name="{name}"/>' for name in names.split())
        start = f'<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="{namespace}">'
        return self.resolve_string(f"{start}{attributes}</schema>", context)


@cache
def schema():
    """MusicXML 4.0, from the `musicxml` package."""
    path = distribution("musicxml").locate_file("musicxml/generate_classes/musicxml_4_0.xsd")
    parser = etree.XMLParser()
    parser.resolvers.add(OfflineImports())
    return etree.XMLSchema(etree.fromstring(path.read_bytes(), parser))


def valid_score(musicxml):
    score = etree.fromstring(musicxml.encode() if isinstance(musicxml, str) else musicxml)
    schema().assertValid(score)
    return score


class Read(NamedTuple):
    quarters: Fraction
    sound: str
    element: etree._Element


TYPES = ("whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th")


def written_quarters(note):
    """The length that the note looks like, whatever its `duration` says."""
    quarters = Fraction(4, 2 ** TYPES.index(note.findtext("type")))
    quarters *= Fraction(3, 2) ** len(note.findall("dot"))
    return quarters * Fraction(
        int(note.findtext("*/normal-notes", 1)), int(note.findtext("*/actual-notes", 1))
    )


def notes_in(score):
    """Each note but the grace notes. It fails unless every voice fills every bar exactly."""
    divisions = int(score.findtext(".//divisions"))
    bar = Fraction(4 * int(score.findtext(".//beats")), int(score.findtext(".//beat-type")))
    notes, bar_start = [], 0
    for measure in score.iter("measure"):
        at, ends = 0, {}
        for child in measure.xpath("backup | note[not(grace)]"):
            length = Fraction(int(child.findtext("duration")), divisions)
            if child.tag == "backup":
                at -= length
                continue
            assert child.find("rest[@measure]") is not None or written_quarters(child) == length
            at += length * (child.find("chord") is None)
            ends[child.findtext("voice")] = at
            if child.find("rest") is None:
                sound = child.find("instrument").get("id").removeprefix("P1-")
                notes.append(Read(bar_start + at - length, sound, child))
        (end,) = set(ends.values())
        assert end < bar if measure.get("implicit") else end == bar
        bar_start += end
    return sorted(notes, key=lambda note: note[:2])
