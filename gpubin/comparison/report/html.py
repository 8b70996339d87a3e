"""Writes the report as one file, with no scripts and nothing to fetch."""

import base64
import html
import statistics
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from pathlib import Path

from gpubin.comparison.formatting import count, figure, printable, title
from gpubin.comparison.ranking import CONTEST_MEASURES, RANKED_MEASURES, Standing
from gpubin.comparison.report.plot import Point, plot
from gpubin.comparison.runs import ComparedPage, seconds_per_megapixel
from gpubin.comparison.seen import Overlap
from gpubin.io.atomic import staged
from gpubin.io.mark import HTML_START, SOFTWARE

_CONTROLS = """<nav>
<label><input type="radio" name="view" checked> Error maps</label>
<label><input type="radio" name="view" id="results"> Results</label>
<span class="key"><i style="background:#000"></i>found ink</span>
<span class="key"><i style="background:#00b000"></i>false ink</span>
<span class="key"><i style="background:#f0f"></i>missed ink</span>
</nav>
<svg width="0" height="0" style="position:absolute"><filter id="red" color-interpolation-filters="sRGB">
<feColorMatrix values="1 0 0 0 0  1 0 0 0 0  1 0 0 0 0  0 0 0 1 0"/></filter></svg>"""


def write_report(
    path: Path,
    subject: str,
    backend: str,
    ranking: Sequence[Standing],
    pages: Sequence[ComparedPage],
    overlaps: Mapping[str, Overlap],
    problems: Sequence[str],
) -> None:
    with staged([path]) as (temporary,), temporary.open("x", encoding="utf-8", newline="\n") as file:
        for part in _document(subject, backend, ranking, pages, overlaps, problems):
            print(part, file=file)


def _document(
    subject: str,
    backend: str,
    ranking: Sequence[Standing],
    pages: Sequence[ComparedPage],
    overlaps: Mapping[str, Overlap],
    problems: Sequence[str],
) -> Iterator[str]:
    style = resources.files("gpubin.comparison.report").joinpath("style.css").read_text(encoding="utf-8")
    yield f'{HTML_START}<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>gpubin compare: {_text(subject)}</title><style>{style}</style></head><body>"
    yield f"<h1>{count(len(ranking), 'method')} on {count(len(pages), 'page')}</h1>"
    yield f"<p>{_text(subject)} · {SOFTWARE}, {backend} backend</p>"
    warnings = [f"{overlap.warning}." for overlap in overlaps.values()]
    for heading, lines in (("Pages seen in training", warnings), ("Left out", problems)):
        if items := "".join(f"<li>{_text(line)}</li>" for line in lines):
            yield f'<h2>{heading}</h2><ul class="problems">{items}</ul>'

    points = []
    for row in ranking:
        seconds = seconds_per_megapixel(pages, row.name)
        label = f"{row.name} (pages seen: {overlaps[row.name].mark})" if row.name in overlaps else row.name
        points.append(Point(printable(label), seconds and 1000 * seconds, row.mean["fm"]))
    yield from _ranking(ranking, points, overlaps)
    yield "<h2>Quality against time</h2><p>Up and to the left is better."
    if any(point.milliseconds is None for point in points):
        yield "Results that were read from a folder have no time, and are dashed lines."
    yield f"</p>{plot(points)}"

    yield "<h2>Pages, worst first</h2><p>By the methods' mean FM. Click a picture to enlarge it.</p>"
    yield _CONTROLS
    for page in sorted(pages, key=_mean_fm):
        yield from _page(page, ranking)
    yield "</body></html>"


def _ranking(
    ranking: Sequence[Standing], points: Sequence[Point], overlaps: Mapping[str, Overlap]
) -> Iterator[str]:
    yield '<h2>Ranking</h2><div class="scroll"><table><thead><tr>'
    heads = ["Rank", "Method", "Rank<br>sum", "Rank of<br>means", *map(title, RANKED_MEASURES)]
    yield "".join(f"<th>{head}</th>" for head in [*heads, "ms a<br>megapixel"]) + "</tr></thead><tbody>"
    for row, point in zip(ranking, points, strict=True):
        overlap = overlaps.get(row.name)
        mark = f" <small><mark>pages seen in training: {overlap.mark}</mark></small>" if overlap else ""
        cells = [
            row.rank,
            f"<b>{_text(row.name)}</b>{mark}",
            row.rank_sum,
            f"{row.rank_of_means} <small>sum {row.rank_sum_of_means}</small>",
            *(f"{figure(m, row.mean[m])} <small>± {figure(m, row.std[m])}</small>" for m in RANKED_MEASURES),
            "n/a" if point.milliseconds is None else f"{point.milliseconds:,.2f}",
        ]
        yield f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
    yield (
        "</tbody></table></div><p><b>Rank sum</b> adds a method's ranks in FM, Fps, PSNR and DRD on every "
        "page, as H-DIBCO 2016 does. <b>Rank of means</b> adds its ranks in mean FM, PSNR, NRM, MPM and DRD, "
        "with each dataset counting equally, as Kefali et al. do. The table has the mean ± deviation over "
        "all pages; higher is better for FM, Fps and PSNR, and lower for the rest.</p>"
    )


def _page(page: ComparedPage, ranking: Sequence[Standing]) -> Iterator[str]:
    yield f"<section><h3>{_text(page.name)} <small>mean FM {_mean_fm(page):.2f}</small></h3>"
    yield '<div class="figures">'
    yield _figure("Scan", f"{page.pixels / 1e6:.2f} megapixels", "scan", "jpeg", page.scan)
    for row in ranking:
        entry = page.entries[row.name]
        scores = " · ".join(f"{title(m)} {figure(m, entry.values[m])}" for m in CONTEST_MEASURES)
        mark = " <mark>seen in training</mark>" if entry.seen else ""
        yield _figure(row.name, scores + mark, "map", "png", entry.error_map)
    yield "</div></section>"


def _figure(name: str, note: str, style: str, kind: str, picture: bytes) -> str:
    source = f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
    return (
        f'<figure tabindex="0"><figcaption><b>{_text(name)}</b> <span>{note}</span></figcaption>'
        f'<img class="{style}" alt="{_text(name)}" src="{source}"></figure>'
    )


def _mean_fm(page: ComparedPage) -> float:
    return statistics.fmean(entry.values["fm"] for entry in page.entries.values())


def _text(text: str) -> str:
    return html.escape(printable(text))
