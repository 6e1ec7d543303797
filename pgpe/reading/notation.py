"""From the way in which a physicist writes a formula, to plain arithmetic: 2π × 10⁵ cm^6 s^-1."""

import re
from collections.abc import Callable

_SIGNS = str.maketrans(
    {"^": "**", "&": " and ", "|": " or ", "≤": "<=", "≥": ">=", "÷": "/", "°": " arc_degree", "º": " arc_degree"}
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅", "*")
    | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789"))
)
_RAISED = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_DECIMAL = r"(?>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
_POWER = r" ?\*\* ?(?:[+-]?[\d.]+|\( ?[+-]?[\d.]+ ?\))"
_WORD = r"[^\W\d]\w*+(?! ?\()"
_QUANTITY = re.compile(
    rf"(?<![\w.])(?P<number>(?:{_DECIMAL} ?\* ?)?10{_POWER}|{_DECIMAL}|pi\b) ?(?P<words>{_WORD}(?:{_POWER})?"
    rf"(?: {_WORD}(?:{_POWER})?)*+)"
)
_FACTOR = re.compile(rf" ?({_WORD})({_POWER})?")
_AFTER_POWER = re.compile(r"\*\* ?[+-]?$")
_AFTER_NUMERATOR = re.compile(r"(?:(?<![\w.])[\d.]+|\bpi\)?) ?/ ?$")
_ANGLE = re.compile(r"(?:m?rad(?:ian)?|(?:arc_)?deg(?:ree)?|turn)s?")
NUMBER_AND_WORD = re.compile(rf"(?<![\w.]){_DECIMAL} ?(?!j\b|and\b|or\b)({_WORD})")


def plain_notation(text: str) -> str:
    """Rewrite a formula with ASCII signs, and ** for a raised exponent. 2π is one value: 1/2π is 1/(2*pi)."""
    text = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda raised: f"**{raised[0].translate(_RAISED)} ", text.translate(_SIGNS))
    text = re.sub(
        rf"(?<![\w.])(?<!\*\*)(?<!\*\*-)({_DECIMAL}) ?(?:π|pi\b)(?!\s*\*\*)", r"(\1*π)", " ".join(text.split())
    )
    text = re.sub(r"(?<=\d) ?(?=π)|(?:(?<=π)|(?<=π\))) ?(?!(?:and|or)\b)(?=[\w(])", "*", text)
    return text.replace("π", "pi")


def with_quantities(text: str, unit: Callable[[str], str | None]) -> str:
    """Put each number and the units behind it in brackets, as one product."""

    def product(found: re.Match[str]) -> str:
        factors, rest = [], found["words"]
        while (factor := _FACTOR.match(rest)) and (name := unit(factor[1])):
            factors.append(name + (factor[2] or ""))
            rest = rest[factor.end() :]
        if not factors:
            return found[0]
        whole, before = "*".join([found["number"], *factors]), text[max(0, found.start() - 40) : found.start()]
        # In x**2 nK and in 360/12 deg, the unit belongs to all that stands before it.
        if _AFTER_POWER.search(before) or (_ANGLE.fullmatch(factors[0]) and _AFTER_NUMERATOR.search(before)):
            return whole + rest
        return f"({whole}){rest}"

    return _QUANTITY.sub(product, text)
