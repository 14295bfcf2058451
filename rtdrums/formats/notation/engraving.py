"""Engraves MusicXML with Verovio, as SVG that can stand inside a page with a strict policy."""

import hashlib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

import verovio

#: Verovio's unit is a tenth of a millimetre. At this scale staff lines are 9 px apart.
PIXELS_PER_UNIT = 0.5
OPTIONS = {
    "header": "none",
    "footer": "none",
    "pageHeight": 60_000,
    "adjustPageHeight": True,
    "pageMarginLeft": 30,
    "pageMarginRight": 10,
    "pageMarginTop": 10,
    "pageMarginBottom": 10,
    "svgViewBox": True,
    "svgRemoveXlink": True,
    "smuflTextFont": "none",
    "lyricSize": 3.8,
    "lyricTopMinMargin": 4,
    "lyricWordSpace": 2.2,
    "beamMaxSlope": 0,
    "graceFactor": 0.6,  # so that a grace note's stem stays under a beam
}
#: Verovio leaves room for text by this font's widths.
TEXT_FONT = "Times New Roman, Liberation Serif, serif"
#: Room after a tempo, which keeps it clear of the stems where a wider font stands in.
TEMPO_END, TEMPO_PADDING = "</per-minute>", "\N{NO-BREAK SPACE}" * 12
#: The policy forbids the embedded font that a tempo's note is set in.
TEMPO_SIGNS = str.maketrans(
    {"\ueca3": "\U0001d15e", "\ueca5": "\u2669", "\ueca7": "\u266a", "\ueca9": "\U0001d161"}
    | {"\uecb7": "."}
)
#: The groups that the page's style and scripts look for.
KEPT_CLASSES = ("notehead", "rest", "mRest", "barLine", "verse")


class NoteTag(NamedTuple):
    """What a labelled note carries in the SVG: attributes, and the words to show on hovering."""

    attributes: Mapping[str, str]
    hint: str = ""


def engrave(musicxml: str, tags: Mapping[str, NoteTag], width_px: int | None = None) -> list[str]:
    """An SVG for each page. With no width, the music is on one line as long as it needs."""
    layout: dict[str, Any] = {"breaks": "none", "spacingLinear": 0.36}
    if width_px:
        layout = {"breaks": "auto", "pageWidth": round(width_px / PIXELS_PER_UNIT)}
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit(False)
    # Its default path holds only in the thread that imported it.
    toolkit.setResourcePath(str(files("verovio") / "data"))
    toolkit.setOptions(OPTIONS | layout)
    if not toolkit.loadData(musicxml.replace(TEMPO_END, TEMPO_PADDING + TEMPO_END)):
        raise ValueError("Verovio did not accept the MusicXML")
    pages = range(1, toolkit.getPageCount() + 1)
    name = hashlib.sha256(f"{width_px}{musicxml}".encode()).hexdigest()[:6]
    return [_for_page(toolkit.renderToSVG(page), tags, f"{name}-{page}") for page in pages]


def _for_page(svg: str, tags: Mapping[str, NoteTag], name: str) -> str:
    """It takes the colour of the text around it, and its ids clash with no other engraving's."""
    root = fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.text, element.tail = None if len(element) else element.text, None
    glyphs, drawing = root.findall("defs/g"), root.findall("svg")[0]
    for glyph in glyphs:
        glyph.set("id", _glyph_id(glyph.attrib["id"], name))
    _tidy(drawing, tags, name)
    SubElement(drawing, "defs").extend(glyphs)
    width, height = (float(size) * PIXELS_PER_UNIT for size in root.attrib["viewBox"].split()[2:])
    drawing.attrib = {
        "class": "engraving",
        "viewBox": drawing.attrib["viewBox"],
        "width": f"{width:.0f}",
        "height": f"{height:.0f}",
        "fill": "currentColor",
        "font-family": TEXT_FONT,
    }
    return tostring(drawing, "unicode")


def _glyph_id(verovio_id: str, name: str) -> str:
    return f"{verovio_id.partition('-')[0]}-{name}"


def _tidy(parent: Element, tags: Mapping[str, NoteTag], name: str) -> None:
    """Drop the ids and the groups that nothing needs, which are most of the bytes."""
    kept: list[Element] = []
    for element in parent:
        kinds = element.attrib.pop("class", "").split()
        if "placeholder" in kinds:
            continue
        _tidy(element, tags, name)
        if tag := tags.get(element.attrib.pop("id", "")):
            element.attrib |= tag.attributes
            if tag.hint:
                SubElement(element, "title").text = tag.hint
        elif kinds and kinds[0] in KEPT_CLASSES:
            element.set("class", kinds[0])
        if element.tag == "use":
            element.set("href", _glyph_id(element.attrib["href"], name))
        elif element.tag in ("path", "polygon", "polyline", "rect", "ellipse"):
            element.set("stroke", "currentColor")
        elif element.text and element.attrib.pop("font-family", None):
            element.text = element.text.translate(TEMPO_SIGNS)
            element.set("font-size", "500px")
        kept += element if element.tag == "g" and not element.attrib else [element]
    parent[:] = kept
