"""Neither `.aut` nor `.spex` has escapes. What would break a line of theirs is written as `%22;`, and read back."""

import re

_ESCAPE = re.compile(r"%((?:10|[0-9A-F])?[0-9A-F]{2,4});")
_ALWAYS = r"[\x00-\x1f\x7f\x85\u2028\u2029\ud800-\udfff]|%(?=[0-9A-F]{2,6};)"


def escape(text: str, reserved: str) -> str:
    """The text on one line, without the single characters that the pattern `reserved` matches."""
    return re.sub(f"{_ALWAYS}|{reserved}", lambda match: f"%{ord(match[0]):02X};", text)


def unescape(text: str) -> str:
    """The inverse of `escape`."""
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "%" in text else text
