"""Adds a binarized AlternativeImage to each page, region or line of a PAGE document."""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import click
from ocrd import OcrdPageResult, OcrdPageResultImage, Processor
from ocrd.decorators import ocrd_cli_options, ocrd_cli_wrap_processor
from ocrd_models.ocrd_page import AlternativeImageType
from PIL.Image import Image

from gpubin.algorithms import choose_method
from gpubin.api.binarization import binarize

# An image, with OCR-D's record of its coordinates and of what has been done to it.
Picture: TypeAlias = tuple[Image, dict[str, Any]]


class BinarizeProcessor(Processor):  # type: ignore[misc]
    """Binarizes with gpubin."""

    executable = "ocrd-gpubin-binarize"
    # OCR-D would look at the top of the gpubin package.
    moduledir = Path(__file__).parent
    metadata_location = moduledir / "ocrd-tool.json"

    def setup(self) -> None:
        # No backend is opened here: a GPU would not survive the fork of the page workers.
        given = dict(self.parameter["parameters"])
        if self.parameter["model"]:
            given["model"] = self.resolve_resource(self.parameter["model"])
        method = choose_method(self.parameter["method"], given)
        self._arguments: dict[str, Any] = method.check_arguments(given) | {
            "method": method.name,
            "polarity": self.parameter["polarity"],
            "backend": self.parameter["backend"],
        }

    def process_page_pcgts(self, *input_pcgts: Any, page_id: str | None = None) -> Any:
        """Binarizes each page, text or table region, or text line, as `level-of-operation` says.

        It starts from the most processed image that is not binarized yet, cropped and deskewed as
        annotated. The result is a 1-bit PNG, added as an AlternativeImage with the feature `binarized`.
        """
        [document] = input_pcgts
        page = document.get_Page()
        result = OcrdPageResult(document)
        for segment, (image, coordinates) in self._segments(page, page_id):
            if 0 in image.size:
                self.logger.warning("skipping %s on page %s: its outline has no area", segment.id, page_id)
                continue
            features = [*filter(None, coordinates["features"].split(",")), "binarized"]
            alternative = AlternativeImageType(comments=",".join(features))
            segment.add_AlternativeImage(alternative)
            suffix = "IMG-BIN" if segment is page else f"{segment.id}.IMG-BIN"
            result.images.append(OcrdPageResultImage(binarize(image, **self._arguments), suffix, alternative))
        return result

    def _segments(self, page: Any, page_id: str | None) -> Iterator[tuple[Any, Picture]]:
        image, coordinates, _ = self.workspace.image_from_page(page, page_id, feature_filter="binarized")

        def picture_of(part: Any) -> Picture:
            """A nested region is cut from its parent, and so inherits its deskewing."""
            return (image, coordinates) if part is page else self._cut(part, picture_of(part.parent_object_))

        level = self.parameter["level-of-operation"]
        if level == "page":
            yield page, picture_of(page)
            return
        if level == "region":
            regions = page.get_AllRegions(classes=["Text", "Table"])
        else:
            regions = [region for region in page.get_AllRegions(classes=["Text"]) if region.get_TextLine()]
        if not regions:
            self.logger.warning("page %s has no %ss: segment it first, or work on the page", page_id, level)
        for region in regions:
            picture = picture_of(region)
            if level == "region":
                yield region, picture
            else:
                yield from ((line, self._cut(line, picture)) for line in region.get_TextLine())

    def _cut(self, segment: Any, parent: Picture) -> Picture:
        # OCR-D 3.13 loads a segment's last AlternativeImage even if `feature_filter` rules that one out.
        unbinarized = copy.copy(segment)
        unbinarized.set_AlternativeImage(
            [image for image in segment.get_AlternativeImage() if "binarized" not in (image.comments or "")]
        )
        picture: Picture = self.workspace.image_from_segment(unbinarized, *parent)
        return picture


@click.command()
@ocrd_cli_options  # type: ignore[untyped-decorator]
def command(**options: Any) -> None:
    ocrd_cli_wrap_processor(BinarizeProcessor, **options)
