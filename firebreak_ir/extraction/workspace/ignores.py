"""The comments that accept a finding where it stands: `fbir:ignore RULE reason`."""

import re
from typing import Any

MARK = "fbir:ignore"
_COMMENT = re.compile(rf"[#%]+\s*{MARK}(?![\w-])[ \t]*([\w.-]+(?:,[\w.-]+)*)?[ \t:]*(.*)")


def ignores(comment: str, file: str, line: int, last_line: int, module: str = "") -> list[dict[str, Any]]:
    """What a comment accepts in the lines that it covers, as the document has it: an entry for each rule."""
    found = _COMMENT.match(comment)
    if not found:
        return []
    place = {"file": file, "line": line, "last_line": last_line}
    about = {"module": module} if module else {}
    return [{**place, "rule": rule, "reason": found[2].strip(), **about} for rule in (found[1] or "").split(",")]
