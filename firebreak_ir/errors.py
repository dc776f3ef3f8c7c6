"""The errors that fbir raises on purpose. Each message names the cause, the place and what to do."""

from collections.abc import Iterable
from enum import IntEnum


class FbirError(Exception):
    """The base of every error that is the user's to read, rather than a bug."""


class InputError(FbirError):
    """The question could not be asked: bad usage, unreadable input or a missing engine."""


class LimitError(FbirError):
    """There is no answer within the limits. Never a pass."""


class Exit(IntEnum):
    """The exit codes of every command."""

    OK = 0
    NO = 1
    CANNOT_ASK = 2
    NO_ANSWER = 3


def most_pressing(codes: Iterable[Exit]) -> Exit:
    """The code for several answers. An input that could not be read hides more than a no, and a no settles the rest."""
    return min(codes, key=(Exit.CANNOT_ASK, Exit.NO, Exit.NO_ANSWER, Exit.OK).index, default=Exit.OK)
