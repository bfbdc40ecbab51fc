"""Errors and warnings, worded for a caller who types no flags."""

from __future__ import annotations

import re
from typing import Mapping, Sequence


class Error(RuntimeError):
    """The data is bad, a file cannot be read, or strict met a warning."""


class UsageError(Error, ValueError):
    """An argument is wrong, or one is needed to settle a doubt."""


class ScanWarning(UserWarning):
    """The image may be wrong. The message says why, and what to try.

    code is the kind, such as "aliasing". In a stack, slices has the
    positions concerned in Result.summary["slices"].
    """

    def __init__(self, code: str, message: str, slices: Sequence[int] = ()):
        super().__init__(code, message, tuple(slices))
        self.code, self.message, self.slices = code, message, tuple(slices)

    def __str__(self) -> str:
        where = ""
        if self.slices:
            more = len(self.slices) - 1
            where = f"slice {self.slices[0]}"
            where += f" and {more} more: " if more else ": "
        return f"{where}{self.message} [{self.code}]"


SWITCHES = {
    "as-is", "coil-images", "denoise", "phase", "real", "save-field-map",
    "save-maps", "std", "strict", "theta",
}
# What may follow a flag as its value, where other words go on the sentence.
VALUES = {
    "axes": r"\w+(?:,\w+)+",
    "combine": "rss|sense|mean",
    "frames": "joint|separate",
    "method": r"(?:mmv-|seq-)?(?:ias|gsbl)|ls",
    "model": "auto|sense|coils",
    "traj-units": r"fov|nyquist|rad|1/[cm]?m",
    "transform": "gradient|haar|identity",
}
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
SIDES = rf"{NUMBER}(?:x{NUMBER})+|(?:Dx)?HxW"
PLACEHOLDER = r"FILE(?:\.html|:NAME)?|NAME|MM|[A-Z]"
PHRASES = {
    r"\nRun 'jointmri [a-z]* ?--help' for usage\.": "",
    r"\nrecon needs k-space\. To make some from this image:\n.*": "",
    r'invalid argument (".*") for "(--[a-z-]+)" flag':
        r"invalid value \1 for \2",
}


def reword(text: str, names: Mapping[str, str]) -> str:
    """Put keywords in place of flags, and names in place of paths.

    A path that is its own name is kept, whatever flag it may resemble.
    """
    for phrase, replacement in PHRASES.items():
        text = re.sub(phrase, replacement, text)
    paths = [re.escape(p) for p in sorted(names, key=len, reverse=True) if p]
    values = "|".join([*VALUES.values(), SIDES, NUMBER, PLACEHOLDER])
    flag = (
        r"(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)"
        rf"(?: (?P<value>{values})(?![\w-]|[.×]\d))?"
    )

    def replace(found: re.Match[str]) -> str:
        if found["flag"] is None:
            return names[found[0]]
        return as_keyword(found["flag"], found["value"] or "")

    return re.sub("|".join([*paths, flag]), replace, text)


def as_keyword(flag: str, value: str) -> str:
    keyword = flag.replace("-", "_") + "="
    if re.fullmatch(PLACEHOLDER, value):
        value = ""
    if flag in SWITCHES:
        keyword += "True"
    elif re.fullmatch(SIDES, value):
        return f"{keyword}({value.replace('x', ', ')})"
    elif re.fullmatch(NUMBER, value):
        return keyword + value
    elif value and re.fullmatch(VALUES.get(flag, ""), value):
        return f'{keyword}"{value}"'
    return f"{keyword} {value}".rstrip()
