"""GiB's stroke widths, inpainting, game features and K-means, in array code."""

from gpubin.backends.batch import Array, Batch, join
from gpubin.backends.portable.base import PortableBackend
from gpubin.backends.portable.gib import kmeans
from gpubin.backends.portable.gib.game_features import game_features
from gpubin.backends.portable.gib.inpaint import inpaint
from gpubin.backends.portable.gib.stroke_widths import edge_steepness, stroke_widths
from gpubin.backends.primitives.gib import Features, GibPrimitives


class PortableGib(PortableBackend, GibPrimitives):
    def edge_steepness(self, pages: Batch) -> Batch:
        return pages.like(join(list(map(edge_steepness, pages))))

    def stroke_widths(self, pages: Batch, steepness: Batch, levels: Array) -> Array:
        return self.xp.stack(list(map(stroke_widths, pages, steepness, self.xp.unstack(levels))))

    def inpaint(self, pages: Batch, mask: Batch) -> Batch:
        return pages.like(join(list(map(inpaint, pages, mask))))

    def game_features(self, pages: Batch, uniform_range: int, brightest: Array) -> tuple[Batch, Batch]:
        games = [game_features(page, uniform_range, brightest[i]) for i, page in enumerate(pages)]
        payoffs, deficits = zip(*games, strict=True)
        return pages.like(join(payoffs)), pages.like(join(deficits))

    def kmeans_nearest_rank(self, features: Features, ranks: Array, targets: Array) -> Array:
        xp, each_page = self.xp, zip(*features, strict=True)
        return xp.stack(list(map(kmeans.nearest_rank, each_page, xp.unstack(ranks), xp.unstack(targets))))

    def kmeans_assign(self, features: Features, boundaries: Array, skipped: Array) -> tuple[Batch, Array]:
        xp, each_page = self.xp, zip(*features, strict=True)
        labels, totals = zip(*map(kmeans.assign, each_page, xp.unstack(boundaries)), strict=True)
        return features[0].like(join(labels)), xp.where(skipped[:, None, None] == 0, xp.stack(totals), 0)
