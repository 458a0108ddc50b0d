"""Parse the XML safely, into elements that know their line and what was asked of them."""

import codecs
import re
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path
from xml.parsers import expat

from hfkg.errors import InputError
from hfkg.limits import check_extent, check_file

MISSING = "NOTHING"
_ROOT = re.compile(r"<(?:!DOCTYPE\s+)?LFES\b")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


@dataclass
class Element:
    """An element. `asked` has the attributes that were read, so that the rest can be listed."""

    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list["Element"] = field(default_factory=list)
    asked: set[str] = field(default_factory=set)

    def text(self, *names: str) -> str:
        """The first of these attributes that has a value, or ""."""
        self.asked.update(names)
        values = (self.attributes.get(name, "").strip() for name in names)
        return next((value for value in values if value not in ("", MISSING)), "")

    def required(self, *names: str) -> str:
        """As `text`, but one must have a value."""
        if not (value := self.text(*names)):
            raise self.fault(f"has no {names[0]}.")
        return value

    def flag(self, name: str) -> bool:
        """A switch, which is on unless the file says otherwise."""
        value = self.text(name) or "true"
        if value.lower() not in _FLAGS:
            raise self.fault(f"has {name}={value!r}, which is neither true nor false.")
        return _FLAGS[value.lower()]

    def numbers(self, name: str) -> list[float | None]:
        """A list of numbers between commas, with None where one is missing."""
        items = [item.strip() for item in self.text(name).split(",")] if self.text(name) else []
        for item in items:
            if item not in ("", MISSING) and not (
                _NUMBER.fullmatch(item) and isfinite(float(item))
            ):
                raise self.fault(f"has {item!r} in {name}, which is not a finite number.")
        return [None if item in ("", MISSING) else float(item) for item in items]

    def fault(self, words: str) -> InputError:
        """An error that names this element's place."""
        return InputError(f"{self.file}, line {self.line}: the {self.tag} {words}")


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS if content.startswith(mark)), None)


def is_hfgt_xml(path: Path) -> bool:
    """Whether a file is XML with the toolbox's root element."""
    with path.open("rb") as file:
        start = file.read(1 << 16)
    text = start.decode(_marked_encoding(start) or "utf-8", "ignore")
    return text.lstrip().startswith("<") and bool(_ROOT.search(text))


def read_document(path: Path) -> Element:
    """The root element. A DTD is refused, and with it every entity but XML's own five."""
    check_file(path)
    content = path.read_bytes()
    marked = _marked_encoding(content)
    # An editor that saves in another encoding marks the file, and leaves its declaration as it was.
    parser = expat.ParserCreate("utf-8" if marked else None)
    opened, count, skipped = [Element("", {}, path.name, 0)], 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        check_extent(path.name, count := count + 1, 1)
        element = Element(tag, attributes, path.name, parser.CurrentLineNumber + skipped)
        opened[-1].children.append(element)
        opened.append(element)

    def refuse(*_: object) -> None:
        raise InputError(
            f"{path.name}, line {parser.CurrentLineNumber + skipped}: DTDs and entities are "
            "refused. Remove the <!DOCTYPE>, and write out what its entities stand for."
        )

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: opened.pop()
    parser.StartDoctypeDeclHandler = parser.EntityDeclHandler = refuse
    try:
        content = content.decode(marked).encode() if marked else content
        body = content.lstrip()
        skipped = content.count(b"\n", 0, len(content) - len(body))
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path.name}, line {error.lineno + skipped}, column {error.offset + 1}: the XML "
            f"cannot be read: {expat.ErrorString(error.code)}. Check that the file is whole, that "
            "& is written &amp;, and that it is in the encoding that it declares."
        ) from error
    except (LookupError, ValueError) as error:
        raise InputError(f"{path.name} cannot be decoded: {error}. Save it as UTF-8.") from error
    root = opened[0].children[0]
    if root.tag != "LFES":
        raise root.fault("is the root element, where the toolbox's files have LFES.")
    return root


def unused(root: Element) -> tuple[list[str], list[str]]:
    """The elements of which nothing was read, and the unread attributes of the others."""
    elements, attributes, waiting = set(), set(), [root]
    while waiting:
        element = waiting.pop()
        if element.asked:
            attributes |= element.attributes.keys() - element.asked
            waiting += element.children
        else:
            elements.add(element.tag)
    return sorted(elements), sorted(attributes, key=str.casefold)
