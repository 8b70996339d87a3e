"""How measures and file names are written for people."""

_TITLES = {"fm": "FM", "fps": "Fps"} | {name: name.upper() for name in ("psnr", "drd", "nrm", "mpm", "mcc")}
_DECIMALS = {"nrm": 4, "mpm": 5, "mcc": 4}


def title(measure: str) -> str:
    return _TITLES.get(measure, measure)


def figure(measure: str, value: float) -> str:
    return "n/a" if value != value else f"{value:.{_DECIMALS.get(measure, 2)}f}"


def printable(text: str) -> str:
    """Spells out control characters, and the bytes of a file name that are not UTF-8."""
    return "".join(
        ascii(char)[1:-1] if char < " " or "\x7f" <= char <= "\x9f" or "\ud800" <= char <= "\udfff" else char
        for char in text
    )


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
