"""The manual's Python examples run, its commands parse, and its links lead somewhere."""

import functools
import json
import re
import runpy
import shlex
from pathlib import Path

import pytest
from PIL import Image

import gpubin
from gpubin.backends import batch, primitives, rules
from gpubin.cli import _parser, main
from gpubin.demo import degraded_page
from gpubin.models.file import shipped_model
from gpubin.registry import methods as registry
from gpubin.registry import parameters

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN_ELSEWHERE = ("integrations.md",)  # by the tests of what they describe


def blocks(page, language):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [text for kind, text in found if kind == language]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") and p.name not in RUN_ELSEWHERE], ids=lambda p: p.name
)
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_python_examples_run(page, tmp_path, monkeypatch):
    """Among the files and names that the examples take for granted."""
    scan, truth = degraded_page(200, 260, seed=0)
    for name, image in (
        ("scans/a.png", scan),
        ("labelled/images/a.png", scan),
        ("labelled/truth/a.png", truth),
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(image).save(tmp_path / name)
    shipped_model("mlp").save(tmp_path / "volume.gpubin")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gpubin, "train", functools.partial(gpubin.train, samples=5000, epochs=1))  # for speed
    monkeypatch.setattr(registry, "METHODS", dict(registry.METHODS))
    names = {
        "gpubin": gpubin,
        "json": json,
        "scan": scan,
        "page": scan,
        "image": scan,
        "images": [scan],
        "truth": truth,
    }
    if page.name == "architecture.md":
        for module in (batch, primitives, rules, parameters, registry):
            names |= vars(module)
    for example in blocks(page, "python"):
        exec(example, names)


def test_commands_parse():
    lines = [
        line for page in PAGES for text in blocks(page, "") for line in text.replace("\\\n", " ").splitlines()
    ]
    commands = [
        shlex.split(line.partition(" > ")[0], comments=True)[1:]
        for line in lines
        if line.startswith("gpubin ")
    ]
    assert len(commands) > 15
    for words in commands:
        _parser().parse_args(words)


def anchors(page):
    text = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)
    return {
        re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", text)
    }


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    links = [
        (page, page.parent / path if path else page, anchor)
        for page in PAGES
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8"))
    ]
    assert [
        link for link in links if not link[1].exists() or (link[2] and link[2] not in anchors(link[1]))
    ] == []
    assert {target for page, target, _ in links if page == PAGES[0]} >= set(PAGES[1:])


def test_the_guide_can_be_followed(tmp_path, monkeypatch, capsys):
    """Without its installs, its training and its timing, which have tests of their own."""
    runpy.run_path(str(ROOT / "docs/pictures/samples.py"))["write_samples"](tmp_path)
    shipped_model("page_unet").save(tmp_path / "volume.gpubin")
    monkeypatch.chdir(tmp_path)
    lines = "".join(blocks(ROOT / "docs/guide.md", "")).splitlines()
    for line in (line for line in lines if line.startswith(("gpubin binarize", "gpubin review"))):
        assert main(shlex.split(line, comments=True)[1:]) == 0, line
    said = capsys.readouterr().err
    assert "review scans/5-pale-entry.jpg: writing is missing" in said
    assert "Binarized 1 page from 1 file into fast" in said
    with Image.open("for-ocr/3-small-print.png") as result, Image.open("scans/3-small-print.jpg") as scan:
        assert result.width == 2 * scan.width


def test_the_table_of_methods_has_them_all():
    table = (ROOT / "docs/methods.md").read_text(encoding="utf-8").partition("## Quality and speed")[2]
    assert [name for name in gpubin.methods() if f"| `{name}` |" not in table] == []
