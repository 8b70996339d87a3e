"""Quality against time, as inline SVG."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

_WIDTH, _HEIGHT = 900, 420
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 880, 16, 370
_LETTER, _LINE = 7.2, 15  # about the room that a label's text takes

_Box = tuple[float, float, float]  # left, right, and the middle of a line of text


class Point(NamedTuple):
    name: str
    milliseconds: float | None  # without it, a line across the plot
    fm: float


def plot(points: Sequence[Point]) -> str:
    times = [math.log10(point.milliseconds) for point in points if point.milliseconds]
    fastest, slowest = min(times, default=0) - 0.2, max(times, default=0) + 0.3
    worst, best = min(point.fm for point in points), max(point.fm for point in points)
    step = next(step for step in (1, 2, 5, 10, 20) if best - worst <= 6 * step)
    low = max(0, step * math.floor(worst / step - 0.2))
    high = min(100, step * math.ceil(best / step + 0.2))

    def x_of(milliseconds: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (math.log10(milliseconds) - fastest) / (slowest - fastest)

    def y_of(fm: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * (fm - low) / (high - low)

    parts = []
    for fm in range(low, high + 1, step):
        parts += [_line(_LEFT, y_of(fm), _RIGHT, y_of(fm)), _text(_LEFT - 8, y_of(fm), str(fm), "end")]
    for time in _time_ticks(fastest, slowest) if times else ():
        parts += [_line(x_of(time), _TOP, x_of(time), _BOTTOM), _text(x_of(time), _BOTTOM + 14, f"{time:g}")]
    parts.append(_text((_LEFT + _RIGHT) / 2, _HEIGHT - 12, "milliseconds per megapixel (log scale)"))
    parts.append(f'<g transform="rotate(-90)">{_text(-(_TOP + _BOTTOM) / 2, 12, "mean FM (%)")}</g>')

    spots = [(x_of(p.milliseconds) if p.milliseconds else _RIGHT, y_of(p.fm)) for p in points]
    taken = [(x - 5, x + 5, y) for x, y in spots]
    labels = []
    for point, (x, y) in zip(points, spots, strict=True):
        left, right, middle = box = _place(x, y, _LETTER * len(point.name), taken)
        taken.append(box)
        if middle != y:
            parts.append(_line(x, y, left if left > x else right, middle, "leader"))
        start, anchor = (left + 2, "start") if left > x else (right - 2, "end")
        labels.append(_text(start, middle, point.name, anchor, "label"))
        if point.milliseconds:
            labels.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4.5"/>')
        else:
            parts.append(_line(_LEFT, y, _RIGHT, y, "untimed"))
    return (
        f'<svg class="plot" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Mean FM against time">'
        f"{''.join(parts + labels)}</svg>"
    )


def _time_ticks(fastest: float, slowest: float) -> Iterator[float]:
    for power in range(math.floor(fastest), math.ceil(slowest)):
        for digit in (1, 2, 5) if slowest - fastest > 1 else (1, 1.5, 2, 3, 5, 7):
            if fastest <= power + math.log10(digit) <= slowest:
                yield digit * 10.0**power


def _place(x: float, y: float, width: float, taken: Sequence[_Box]) -> _Box:
    """The nearest free room for a label, on either side of its point."""
    boxes = [
        (left, left + width, y + shift)
        for shift in sorted(range(-150, 151, 5), key=abs)
        for left in (x + 8, x - 8 - width)
        if left >= _LEFT and left + width <= _WIDTH and _TOP <= y + shift <= _BOTTOM
    ]
    for box in boxes:
        if not any(
            box[0] < right and left < box[1] and abs(box[2] - at) < _LINE for left, right, at in taken
        ):
            return box
    return boxes[0] if boxes else (x + 8, x + 8 + width, y)


def _line(x1: float, y1: float, x2: float, y2: float, style: str = "grid") -> str:
    return f'<line class="{style}" x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}"/>'


def _text(x: float, y: float, text: str, anchor: str = "middle", style: str = "axis") -> str:
    return f'<text class="{style}" x="{x:.1f}" y="{y + 4:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
