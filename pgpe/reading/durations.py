"""Wall times, as people and Slurm write them."""

import re

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_PART = r"(\d+(?:\.\d*)?|\.\d+) *(d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?) *"


def parse_duration(text: str) -> float | None:
    """The seconds in "11h30m", "30 min" or "1-11:30:00"; None if it is no such text."""
    text = text.strip().lower()[:100]
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text):
        return float(sum(int(part or 0) * unit for part, unit in zip(clock.groups(), _SECONDS.values())))
    if not re.fullmatch(f"(?:{_PART})+", text):
        return None
    return sum(float(number) * _SECONDS[unit[0]] for number, unit in re.findall(_PART, text))
