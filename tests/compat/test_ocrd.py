"""The processor, on a workspace that OCR-D makes and then validates."""

import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from support.integrations import ROOT, Shell, example

import gpubin
from gpubin.demo import degraded_page

SCAN = degraded_page(240, 320, seed=0)[0]
TOOL = ROOT / "gpubin/compat/ocrd/ocrd-tool.json"
ON_SEGMENTS = "ocrd-gpubin-binarize -I OCR-D-SEG -O BIN"

# A text region with a line; a table, upside down, with one cell; and a picture.
MAKE_WORKSPACE = """
from ocrd import Resolver
from ocrd_modelfactory import page_from_file
from ocrd_models.ocrd_page import *
from ocrd_utils import MIMETYPE_PAGE, points_from_bbox

def box(kind, name, *corners, **more):
    return kind(id=name, Coords=CoordsType(points=points_from_bbox(*corners)), **more)

workspace = Resolver().workspace_from_nothing(".")
workspace.mets.unique_identifier = "test"
scan = workspace.add_file("OCR-D-IMG", file_id="IMG_1", page_id="P1", mimetype="image/png", local_filename="scan.png")
document = page_from_file(scan)
document.set_pcGtsId("SEG_1")
page = document.get_Page()
lines = [box(TextLineType, "line", 20, 60, 290, 100)]
page.add_TextRegion(box(TextRegionType, "text", 10, 20, 300, 120, TextLine=lines))
cell = box(TextRegionType, "cell", 20, 140, 190, 220, TextLine=[box(TextLineType, "entry", 30, 150, 180, 190)])
page.add_TableRegion(box(TableRegionType, "table", 10, 130, 200, 230, orientation=180, TextRegion=[cell]))
page.add_ImageRegion(box(ImageRegionType, "picture", 210, 130, 300, 230))
workspace.add_file(
    "OCR-D-SEG", file_id="SEG_1", page_id="P1", mimetype=MIMETYPE_PAGE, local_filename="seg.xml",
    content=to_xml(document)
)
workspace.save_mets()
"""


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    shell = Shell(tmp_path_factory.mktemp("workspace"))
    Image.fromarray(SCAN).save(shell.folder / "scan.png", dpi=(300, 300))
    shell.python(MAKE_WORKSPACE)
    return shell.folder


@pytest.fixture
def shell(workspace, tmp_path):
    shutil.copytree(workspace, tmp_path, ignore=shutil.ignore_patterns("tools"), dirs_exist_ok=True)
    return Shell(tmp_path)


def edit_segments(shell, old, new):
    path = shell.folder / "seg.xml"
    path.write_text(path.read_text().replace(old, new))


def added(shell, group):
    """The last AlternativeImage of each segment that has one: its features and its pixels."""
    [document], found = (shell.folder / group).glob("*.xml"), {}
    for segment in ElementTree.parse(document).iter():
        for alternative in segment.findall("{*}AlternativeImage")[-1:]:
            with Image.open(shell.folder / alternative.get("filename")) as image:
                assert image.mode == "1"
                assert image.info["dpi"] == pytest.approx((300, 300), abs=1.1)  # OCR-D rounds down
                found[segment.get("id", "page")] = alternative.get("comments"), np.uint8(image) * 255
    return found


def as_cut(box):
    """OCR-D paints a segment's own outline with the median of what is inside."""
    inside = box[1:, 1:]
    return np.pad(inside, (1, 0), constant_values=np.sort(inside, axis=None)[inside.size // 2])


def test_the_documented_workflow_validates(shell):
    assert 'valid="true"' in shell.run(example("OCR-D")).stdout
    [(features, page)] = added(shell, "OCR-D-BIN").values()
    assert features == "binarized"
    assert np.array_equal(page, gpubin.binarize(SCAN))
    lines = added(shell, "OCR-D-BIN-LINE")
    assert lines.keys() == {"line", "entry"}
    for name, box in ("line", SCAN[60:100, 20:290]), ("entry", SCAN[150:190, 30:180][::-1, ::-1]):
        assert np.array_equal(lines[name][1], gpubin.binarize(as_cut(box), "sauvola", window=31))


def test_regions_start_from_their_best_image_that_is_not_binary(shell):
    grey = SCAN[120:220, 10:300]
    Image.fromarray(255 - grey).save(shell.folder / "negative.png")
    Image.new("1", grey.shape[::-1]).save(shell.folder / "black.png")
    tag = '<pc:TextRegion id="text">'
    earlier = """<pc:AlternativeImage filename="negative.png" comments="despeckled"/>
        <pc:AlternativeImage filename="black.png" comments="despeckled,binarized"/>"""
    edit_segments(shell, tag, tag + earlier)
    resources = shell.folder / "tools/ocrd-resources/ocrd-gpubin-binarize"
    resources.mkdir(parents=True)
    shutil.copy(ROOT / "gpubin/models/mlp.gpubin", resources / "own.gpubin")

    shell.run(f"{ON_SEGMENTS} -P level-of-operation region -P model own.gpubin -P polarity light")
    regions = added(shell, "BIN")
    assert {name: features for name, (features, _) in regions.items()} == {
        "text": "despeckled,binarized",
        "table": "rotated-180,binarized",
        "cell": "binarized",
    }
    assert np.array_equal(regions["text"][1], gpubin.binarize(grey, "mlp"))


def test_a_line_with_no_area_is_skipped(shell):
    edit_segments(shell, "290,100 20,100", "290,60 20,60")
    assert "skipping line" in shell.run(f"{ON_SEGMENTS} -P level-of-operation line -P method otsu").stderr
    assert added(shell, "BIN").keys() == {"entry"}


def test_a_mistake_stops_it_before_any_page(shell):
    done = shell.run(f"""{ON_SEGMENTS} -P method sauvola -P parameters '{{"windw": 15}}'""", status=1)
    assert "Did you mean 'window'" in done.stderr
    assert not (shell.folder / "BIN").exists()


def test_the_tool_description_is_valid(shell):
    tool = json.loads(TOOL.read_text())
    check = (
        f"from ocrd_validators import OcrdToolValidator; print(OcrdToolValidator.validate({tool}).to_xml())"
    )
    assert 'valid="true"' in shell.python(check).stdout
    assert tool["version"] == gpubin.__version__


def test_without_the_extra_it_says_what_to_install(shell):
    program = "import sys, gpubin.compat.ocrd as tool; sys.modules['ocrd'] = None; tool.main()"
    assert "its ocrd extra" in shell.python(program, status=1).stderr
