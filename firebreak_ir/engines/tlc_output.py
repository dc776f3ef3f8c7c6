"""Reading what TLC prints in its `-tool` mode, where each message has a code from its class `EC`."""

import re
from dataclasses import dataclass
from typing import Literal

from firebreak_ir.engines.process import Finished

_MESSAGE = re.compile(r"@!@!@STARTMSG (\d+):(\d+) @!@!@\n(.*?)\n@!@!@ENDMSG \1 @!@!@", re.DOTALL)
_SUCCESS, _STATE, _PROGRESS = 2193, 2217, 2200
_INVARIANT_VIOLATED, _INVARIANT_VIOLATED_INITIALLY = 2110, 2107
# TLC's cluster mode does not say that an invariant is violated; it only shows the behaviour.
_BEHAVIOUR = 2121
_SERVER_READY, _WORKER_REGISTERED = 7000, 7001
_ERROR = 1


@dataclass(frozen=True)
class Answer:
    """TLC's verdict on the invariants of a configuration. A violation has its trace, as the text of each state."""

    verdict: Literal["holds", "violated", "unknown"]
    trace: tuple[str, ...] = ()
    reason: str | None = None


def read_answer(done: Finished) -> Answer:
    """Only TLC's own word that it finished with no error is `holds`."""
    messages = _messages(done.stdout)
    codes = {code for code, _, _ in messages}
    errors = [text for code, level, text in messages if level == _ERROR and code != _BEHAVIOUR]
    if done.code is None:
        if errors:
            return Answer("unknown", reason=f"TLC failed, and did not exit: {' '.join(errors[0].split())[:300]}")
        alone = waits_for_workers(done.stdout)
        return Answer("unknown", reason="no worker joined TLC's server in time" if alone else "TLC ran out of time")
    if codes & {_INVARIANT_VIOLATED, _INVARIANT_VIOLATED_INITIALLY} or (_BEHAVIOUR in codes and not errors):
        return Answer("violated", tuple(text for code, _, text in messages if code == _STATE))
    if _SUCCESS in codes and not errors and done.code == 0:
        return Answer("holds")
    said = errors[0] if errors else (done.stderr or done.stdout).decode(errors="replace")
    return Answer("unknown", reason=f"TLC stopped without a verdict: {' '.join(said.split())[:300] or done.code}")


def waits_for_workers(output: bytes) -> bool:
    """Whether a cluster's server is ready, and no worker has joined it."""
    codes = {code for code, _, _ in _messages(output)}
    return _SERVER_READY in codes and _WORKER_REGISTERED not in codes


def states_found(output: bytes) -> str | None:
    """How many distinct states TLC last said that it had found."""
    reports = [text for code, _, text in _messages(output[-2000:]) if code == _PROGRESS]
    match = re.search(r"([\d,.]+) distinct states", reports[-1]) if reports else None
    return match[1] if match else None


def _messages(output: bytes) -> list[tuple[int, int, str]]:
    text = output.decode(errors="replace").replace("\r\n", "\n")
    return [(int(code), int(level), body) for code, level, body in _MESSAGE.findall(text)]
