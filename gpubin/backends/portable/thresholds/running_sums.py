"""Wellner's threshold on one page. Mirrors kernels/thresholds/running_sums.cu."""

from gpubin.backends.batch import Array, device_of, namespace


def under_running_mean(page: Array, length: int, factor: float) -> Array:
    xp, (height, width), device = namespace(page), page.shape, device_of(page)
    is_odd = (xp.arange(height, device=device) % 2 == 1)[:, None]

    def zigzag(values: Array) -> Array:
        return xp.where(is_odd, xp.flip(values, axis=1), values)

    def run(sums: Array) -> Array:
        steps = [sums := sums - sums // length + column for column in columns]
        return xp.stack(steps, axis=1)

    def from_above(values: Array) -> Array:
        return xp.concat([start[:, : values.shape[1]], values[:-1, :]])

    columns = xp.unstack(zigzag(xp.astype(page, xp.int32)), axis=1)
    start = xp.full((1, width), 127 * length, dtype=xp.int32, device=device)
    ends = run(start[:, 0])[:, -1:]
    sums = zigzag(run(from_above(ends)[:, 0]))
    return xp.astype(page, xp.float32) <= xp.astype(sums + from_above(sums), xp.float32) * factor
