"""Entries to H-DIBCO 2016. Its report gives most only in outline; docs/contest.md says which steps are ours."""


def entry(number: str, authors: str) -> str:
    """The citation of an entry."""
    return (
        f"{authors}, entry {number} of the Handwritten Document Image Binarization Contest "
        "(H-DIBCO 2016), ICFHR, 2016"
    )
