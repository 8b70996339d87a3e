"""The timings as an SVG dot plot, on a logarithmic axis."""

import math
from collections.abc import Sequence
from html import escape

from gpubin.timing.stopwatch import Timing

_LABELS, _WIDTH, _ROW, _TOP = 360, 520, 18, 50
_OURS, _THEIRS = "#1b5fc1", "#b45309"


def chart(timings: Sequence[Timing]) -> str:
    rows = [(timing, timing.ms_per_megapixel) for timing in timings if timing.ms_per_megapixel]
    logs = [math.log10(speed) for _, speed in rows] or [0.0]
    low, high, bottom = math.floor(min(logs)), math.floor(max(logs)) + 1, _TOP + _ROW * len(rows)

    def across(log: float) -> float:
        return round(_LABELS + _WIDTH * (log - low) / (high - low), 1)

    parts = [f'<text x="{_LABELS}" y="16">Milliseconds per megapixel; left is faster</text>']
    for power in range(low, high + 1):
        parts.append(f'<path d="M{across(power)} {_TOP - 12}V{bottom}" stroke="#ddd"/>')
        parts.append(f'<text x="{across(power)}" y="{_TOP - 16}" text-anchor="middle">{10.0**power:g}</text>')
    for index, (timing, speed) in enumerate(rows):
        x, y = across(logs[index]), _TOP + _ROW * index
        if index == 0 or timing.subject != rows[index - 1][0].subject:
            parts.append(f'<path d="M0 {y - _ROW / 2}H{_LABELS + _WIDTH}" stroke="#ddd"/>')
            parts.append(f'<text x="6" y="{y + 4}" font-weight="bold">{escape(timing.subject)}</text>')
        parts.append(f'<text x="140" y="{y + 4}">{escape(timing.entrant)}</text>')
        parts.append(f'<circle cx="{x}" cy="{y}" r="4" fill="{_THEIRS if timing.is_peer else _OURS}"/>')
        parts.append(f'<text x="{x + 8}" y="{y + 4}">{speed:,.2f}</text>')
    size = f'width="{_LABELS + _WIDTH + 70}" height="{bottom}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([opening, '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"])
