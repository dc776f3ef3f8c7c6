"""The backends `dot` and `mermaid`: one picture of a document, in two languages."""

import re
from dataclasses import dataclass, field
from typing import Literal

from fbir_diagram.failure import failure_view
from fbir_diagram.forest import forest_view
from fbir_diagram.picture import LOOKS, Picture
from firebreak_ir import Artifact, Backend, Document, Forest, InputError, Result, render_template
from firebreak_ir import words as w

# Few people can read more, and Mermaid draws no more than 500 arrows.
_DEFAULT_MAX_BOXES = 400
# Mermaid's own defaults, `maxEdges` and `maxTextSize`. Past either, it draws an error in place of the picture.
_MERMAID_ARROWS = 500
_MERMAID_CHARACTERS = 50_000


@dataclass(frozen=True)
class Options:
    """What to draw."""

    view: Literal["forest", "failure"] = field(
        default="forest", metadata={"help": "Draw the trees, or only who is hit by what."}
    )
    supervisor: str | None = field(default=None, metadata={"help": "Draw this subtree alone.", "metavar": "NAME"})
    max_boxes: int = field(
        default=_DEFAULT_MAX_BOXES, metadata={"help": "Abridge the picture to this many boxes.", "metavar": "N"}
    )


def _picture(document: Document, options: Options, boxes: int, arrows: int) -> Picture:
    if boxes < 2:
        raise InputError("--max-boxes must be at least 2.")
    forest = Forest.of(document)
    tops = [forest[root] for root in forest.roots]
    if options.supervisor is not None:
        tops = [forest.find(options.supervisor)]
        if not tops[0].is_supervisor:
            raise InputError(f"--supervisor {w.short(options.supervisor)} names a worker.")
    return (forest_view if options.view == "forest" else failure_view)(forest, tops).abridged(boxes, arrows)


def _result(picture: Picture, path: str, text: str) -> Result:
    return Result([Artifact(path, text)], notes=picture.notes, unfinished=picture.unfinished)


def _dot(document: Document, options: Options) -> Result:
    # Graphviz takes minutes to route many more arrows than boxes.
    picture = _picture(document, options, options.max_boxes, 4 * options.max_boxes)
    text = render_template(__name__, "picture.dot.j2", {"picture": picture, "looks": LOOKS})
    return _result(picture, f"{options.view}.dot", text)


def _mermaid(document: Document, options: Options) -> Result:
    boxes = options.max_boxes
    while True:
        picture = _picture(document, options, boxes, _MERMAID_ARROWS)
        text = render_template(__name__, "picture.mmd.j2", {"picture": picture, "looks": LOOKS}, {"text": _entities})
        if len(text) <= _MERMAID_CHARACTERS or boxes == 2:
            return _result(picture, f"{options.view}.mmd", text)
        boxes = max(2, len(picture.boxes) * 3 // 4)


def _entities(text: str) -> str:
    """Mermaid reads HTML, Markdown, formulas and icons in a label, so all but the plainest characters become codes."""
    coded = re.sub(r"[^A-Za-z0-9 .,_]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])", lambda match: f"#{ord(match[0])};", text)
    # In a label of several lines, it looks for `\n`, `$$` and `fa:fa-` again after decoding. An empty tag parts them.
    return re.sub(r"#92;|#36;|#58;(?=fa)", r"\g<0><wbr>", coded)


dot = Backend("dot", "A Graphviz picture of the trees, or of who is hit by what", _dot, Options)
mermaid = Backend("mermaid", "A Mermaid picture of the trees, or of who is hit by what", _mermaid, Options)
