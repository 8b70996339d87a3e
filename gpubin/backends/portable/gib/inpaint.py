"""Four-pass inpainting of one page (Ntirogiannis, Gatos and Pratikakis, 2014). Mirrors kernels/gib/inpaint.h."""

from gpubin.backends.batch import Array, namespace
from gpubin.backends.portable.arrays import padded

_ONE_VOTE = 1 << 20  # a known pixel is its grey in 256ths, plus this; an unknown one is 0
_CORNERS = ((), (0,), (1,), (0, 1))


def inpaint(page: Array, mask: Array) -> Array:
    xp, (height, width) = namespace(page), page.shape
    if height > width:
        return inpaint(page.T, mask.T).T
    known = xp.where(mask == 0, 0, xp.astype(page, xp.int32) * 256 + _ONE_VOTE)
    passes = xp.stack([xp.flip(known, axis=axes) if axes else known for axes in _CORNERS])

    # Shifting each row one place further right turns the anti-diagonals, which are independent, into columns.
    # −1 marks the places outside the page.
    length = height + width
    skewed = xp.reshape(padded(passes, 0, height + 1, axis=2, value=-1), (4, -1))[:, : height * length]
    skewed = xp.permute_dims(xp.reshape(skewed, (4, height, length)), (2, 0, 1))
    votes = xp.clip(skewed, min=0)
    ahead = votes + padded(votes, 0, 1, axis=2)[:, :, 1:]
    done = [xp.zeros_like(votes[0, ...])]
    for diagonal in range(length - 1):
        total = ahead[diagonal + 1, ...] + done[-1] + padded(done[-1], 1, 0, axis=1)[:, :-1]
        count = total >> 20
        mean = ((total & _ONE_VOTE - 1) + (count >> 1)) // xp.where(count > 0, count, 1) + _ONE_VOTE
        done.append(xp.where((skewed[diagonal, ...] == 0) & (count > 0), mean, votes[diagonal, ...]))

    flat = xp.reshape(xp.stack([*done[1:], done[0]], axis=2), (4, -1))
    filled = xp.reshape(padded(flat, 0, height, axis=1), (4, height, length + 1))[:, :, :width]
    upright = [
        xp.flip(one, axis=axes) if axes else one
        for one, axes in zip(xp.unstack(filled), _CORNERS, strict=True)
    ]
    darkest = xp.min(xp.stack([xp.where(one > 0, one, 2 * _ONE_VOTE) for one in upright]), axis=0) - _ONE_VOTE
    return xp.where(darkest < _ONE_VOTE, xp.astype((darkest + 128) >> 8 & 255, xp.uint8), page)
