"""XML of any length, an element at a time."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

from biosignal.errors import InputError
from biosignal.formats.zips import CHUNK_BYTES, Zip

MOST_HELD_BYTES = 4 * 1024**2
# Elements that outlive a few hundred others set the garbage collector searching all of memory.
FEED_BYTES = 4096


def elements(packed: Zip, name: str, depth: int) -> Iterator[tuple[str, Element]]:
    """The whole elements that lie `depth` below the root, each with its parent's name. None is kept."""
    builder = TreeBuilder()
    # The parser hands over its tree only at the end, so it is given one to build on.
    document = builder.start("document", {})
    parser, held_bytes = XMLParser(target=builder), 0
    for chunk in packed.chunks(name):
        # Entities, which are declared before the root, could swell without end.
        if not len(document) and b"<!DOCTYPE" in chunk.replace(b"\0", b""):
            raise ValueError
        if (held_bytes := held_bytes + len(chunk)) > MOST_HELD_BYTES:
            raise InputError("A row or text in the workbook is far larger than any real one.")
        for first in range(0, len(chunk), FEED_BYTES):
            parser.feed(chunk[first : first + FEED_BYTES])
            for found in _taken(document, depth + 1, is_closed=False):
                held_bytes = 0
                yield found
        if not len(document) and len(chunk) == CHUNK_BYTES:
            raise ValueError
    if packed.is_whole(name):
        parser.close()
        yield from _taken(document, depth + 1, is_closed=True)


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _taken(parent: Element, depth: int, is_closed: bool) -> Iterator[tuple[str, Element]]:
    """Until its parent is closed, the last child may be unfinished."""
    children, name = list(parent), local_name(parent)
    n_closed = len(children) if is_closed else max(0, len(children) - 1)
    del parent[:n_closed]
    if depth == 1:
        yield from ((name, child) for child in children[:n_closed])
    else:
        for at, child in enumerate(children):
            yield from _taken(child, depth - 1, at < n_closed)
