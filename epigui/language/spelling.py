"""Text as slides and word processors write it, to the language's own spelling."""

import re
import unicodedata

_SAME_AS = {
    "-": "−–—‐‑",
    "*": "×·⋅∙∗•",
    "/": "÷∕⁄",
    "'": "′’‘´ʹ",
    "->": "→⟶",
    "<=": "≤⩽",
    ">=": "≥⩾",
    "!=": "≠",
    "": "\u200b\u200c\u200d\u2060\ufeff\u00ad",
}
_GREEK_THAT_LOOKS_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEZHIKMNOPTYX", strict=True))
_SIGNS = str.maketrans({old: new for new, olds in _SAME_AS.items() for old in olds} | _GREEK_THAT_LOOKS_LATIN)
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+|[ⁿ]")

_FRACTION = re.compile(r"([0-9]*) ?([¼-¾⅐-⅞])")
_ROOT = re.compile(r"√\s*(?:([\w.]+)(?![\w.(])|(?=\())")
NAME = r"[^\W\d]\w*"


def respell(text: str) -> str:
    """One spelling for each sign and each name: µ and μ become the same letter, and R₀ becomes R0."""
    if text.isascii():
        return text
    text = _SUPERSCRIPT.sub(lambda match: f"^{match[0]} ", text.translate(_SIGNS))
    text = _FRACTION.sub(lambda match: f"({match[1]}{'+' * bool(match[1])}{match[2]})", text)  # 1½ is not 11/2
    return _ROOT.sub(_as_sqrt, unicodedata.normalize("NFKC", text).translate(_SIGNS))


def _as_sqrt(match: re.Match[str]) -> str:
    return f"sqrt({match[1]})" if match[1] else "sqrt"


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None
