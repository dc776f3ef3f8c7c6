import re

from fbir_drift.kinds import KINDS
from support import ROOT

PAGE = (ROOT / "docs/drift.md").read_text()


def test_the_page_lists_each_kind_with_its_mirror_and_severity():
    listed = {}
    for kind, mirror, least in re.findall(r"^\| `(\w+_\w+)` \| `?(\w+)`? \| ([a-z, ]+) \|", PAGE, re.MULTILINE):
        mirror, severities = kind if mirror == "itself" else mirror, least.split(", ")
        listed |= {kind: (mirror, severities[0]), mirror: (kind, severities[-1])}
    assert listed == {name: (kind.mirror, kind.least) for name, kind in KINDS.items()}
