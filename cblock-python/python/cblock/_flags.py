"""Rewrites the command line's flags in a message as Python's keywords."""

import re
import shlex

from ._options import LearnAndPairOptions, ReportOptions

_SWITCHES = {
    "link",
    "dedupe",
    "row_numbers",
    "no_header",
    "short_rows",
    "quotes",
    "expand",
    "complete",
}
_NUMBERS = {"skip_bad", "skip_lines", "total_records"}
_KEYWORDS = {
    *LearnAndPairOptions.__annotations__,
    *ReportOptions.__annotations__,
    "pair",
    "labels",
    "cut",
    "previous",
}

_QUOTED = r'"(?:[^"\\]|\\.)*"'
# A word after a flag is its value, unless it goes on with the sentence.
_PROSE = (
    r"(?:or|and|to|if|that|for|was|says|states|changes|names|takes|leaves|needs|adds|lists|limits"
    r"|find|column|group)\b"
)
_VALUE = rf"(?!--|{_PROSE})(?:{_QUOTED}|'[^']*'|[\w\-.=,:/]*[\w=/])"
# The user's own text is in quotes, and is matched only to be passed over.
_FLAG = re.compile(rf"{_QUOTED}|(?<![^\s(])--([a-z-]+)(?: ({_VALUE}))?( (?=--))?")


def as_keywords(message: str) -> str:
    """Turn `pass --date-order day-first` into `pass date_order='day-first'`."""
    return _FLAG.sub(_rewrite, message.replace("`cblock label`", "`cblock.questions`"))


def _rewrite(match: re.Match[str]) -> str:
    flag, value, before_another = match.groups()
    name = (flag or "").replace("-", "_")
    if name == "no_quotes" or name in _SWITCHES:
        keyword = "quotes=False" if name == "no_quotes" else f"{name}=True"
        keyword += f" {value}" if value else ""
    elif name not in _KEYWORDS:
        return match[0]
    elif value:
        keyword = f"{name}={_literal(name, shlex.split(value)[0])}"
    else:
        keyword = name if match.string.startswith(":", match.end()) else f"{name}="
    return keyword + (", " if before_another else "")


def _literal(name: str, value: str) -> str:
    if name == "rename":
        old, _, new = value.partition("=")
        return repr({old: new})
    if name == "header":
        return repr(value.split(","))
    return value if name in _NUMBERS else repr(value)
