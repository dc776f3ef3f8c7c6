"""A picture as boxes and arrows, before it is written in any language."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from firebreak_ir import words as w

BoxKind = Literal["supervisor", "worker", "library", "resource", "outsider", "down", "cause", "caller"]

# Fill and border. They are light enough for dark text, whatever the page behind them.
LOOKS: Mapping[BoxKind, tuple[str, str]] = {
    "supervisor": ("#e9e2f8", "#6b4fb3"),
    "worker": ("#ffffff", "#8a8f9c"),
    "library": ("#f1f2f4", "#8a8f9c"),
    "resource": ("#dff1e6", "#2c7a4b"),
    "outsider": ("#f1f2f4", "#8a8f9c"),
    "down": ("#fde3e1", "#c4302b"),
    "cause": ("#fde3e1", "#c4302b"),
    "caller": ("#fff1d1", "#b07400"),
}
# An atom has at most 255 characters. Graphviz refuses a string of more than 16,384 bytes.
_MAX_LINE = 300


class Box(NamedTuple):
    """`lines` are ready to show. `inside` is the box of its supervisor, which counts it if it is left out."""

    id: str
    kind: BoxKind
    lines: tuple[str, ...]
    inside: str | None = None


class Arrow(NamedTuple):
    """From one box's id to another's."""

    start: str
    end: str
    kind: Literal["child", "added", "sync", "async", "link", "use"]
    label: str


@dataclass(frozen=True)
class Picture:
    """Boxes and arrows, each with the most important first. `notes` and `unfinished` show in the picture too."""

    boxes: Sequence[Box]
    arrows: Sequence[Arrow]
    legend: str
    notes: Sequence[str] = ()
    unfinished: Sequence[str] = ()

    @property
    def caption(self) -> list[str]:
        """The lines under the picture."""
        remarks = [*(f"Note: {note}" for note in self.notes), *(f"Unfinished: {why}" for why in self.unfinished)]
        return [_clipped(line) for line in (self.legend, *remarks) if line]

    def abridged(self, most_boxes: int, most_arrows: int) -> "Picture":
        """The first boxes and the first arrows between them, with a note on the rest."""
        boxes = self.boxes[: min(most_boxes, most_arrows)]
        drawn = {box.id for box in boxes}
        arrows = [arrow for arrow in self.arrows if arrow.start in drawn and arrow.end in drawn][:most_arrows]
        below = {box.id: 0 for box in self.boxes}
        for box in reversed(self.boxes[len(boxes) :]):
            if box.inside:
                below[box.inside] += 1 + below[box.id]
        notes = list(self.notes)
        if len(boxes) < len(self.boxes) or len(arrows) < len(self.arrows):
            notes.append(
                f"abridged to {len(boxes):,} of {len(self.boxes):,} boxes and {len(arrows):,} of "
                f"{w.count(len(self.arrows), 'arrow')}. --supervisor NAME draws one subtree."
            )
        return replace(
            self,
            boxes=[_marked(box, below[box.id]) for box in boxes],
            arrows=[arrow._replace(label=_clipped(arrow.label)) for arrow in arrows],
            notes=notes,
        )


def _marked(box: Box, left_out: int) -> Box:
    more = [f"{w.count(left_out, 'more process')} below, not drawn"] if left_out else []
    return box._replace(lines=(*map(_clipped, box.lines), *more))


def _clipped(line: str) -> str:
    return line if len(line) <= _MAX_LINE else f"{line[:_MAX_LINE]}..."
