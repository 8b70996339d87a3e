"""Tells scans from the other files that lie among them, and one format from another."""

import functools
import importlib.util
import os
import re
from pathlib import Path

FORMAT_NAMES = "TIFF, JPEG, PNG, JPEG 2000, HEIC, AVIF, JPEG XL, BMP, PNM, WebP, GIF or PDF"
_HEIF_SUFFIXES = {".heic", ".heif", ".hif"}
IMAGE_SUFFIXES = frozenset(
    {".tif", ".tiff", ".btf", ".tf8", ".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".jp2", ".j2k", ".j2c"}
    | {".jpx", ".jpf", ".bmp", ".pbm", ".pgm", ".ppm", ".pnm", ".webp", ".gif", ".avif", ".jxl"}
    | _HEIF_SUFFIXES
)
HEAD_SIZE = 1024

# "BM" and "P1" may as well start a text, so more of those headers is matched.
_SIGNATURES = {
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "JPEG2000": rb"\0\0\0\x0cjP  \r\n\x87\n|\xff\x4f\xff\x51",
    "AVIF": rb"\0\0\0.ftyp(?:avi[fs]|m[is]f1(?:.{4}){1,6}?avi[fs])",
    "HEIC": rb"\0\0\0.ftyp(?:he[iv][cxms]|m[is]f1)",
    "JPEGXL": rb"\0\0\0\x0cJXL \r\n\x87\n|\xff\x0a",
    "BMP": rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "PPM": rb"P[1-6](?:(?:\s|#[^\r\n]*+)++\d++){2}\s|P[1-6]\s+#",
    "WEBP": rb"RIFF.{4}WEBP",
    "GIF": rb"GIF8[79]a",
    "PDF": rb"(?:\xef\xbb\xbf)?\s*%PDF-",
}
_CAMERA_RAW = "camera raw"
# Images that have no reader: their suffixes, and their signature if that is a safe one.
_UNREAD = {
    "DjVu": (".djvu .djv", rb"AT&TFORM"),
    _CAMERA_RAW: (
        ".3fr .arw .cr2 .cr3 .crw .dcr .dng .erf .fff .iiq .k25 .kdc .mef .mos .mrw .nef .nrw .orf .pef .raf "
        ".rw2 .rwl .sr2 .srf .srw .x3f",
        rb"II\*\0.{4}CR\x02|IIR[OS]\x08\0|MMOR\0\0|IIU\0.\0\0\0|FUJIFILMCCD-RAW|\0\0\0.ftypcrx |II.{4}HEAPCCDR",
    ),
    "Photoshop": (".psd .psb", rb"8BPS\0[\1\2]"),
    "GIMP": (".xcf", rb"gimp xcf "),
    "JPEG XR": (".jxr .wdp", rb"II\xbc\x01"),
    "JBIG": (".jb2 .jbig2 .jbg .jbig", rb"\x97JB2\r\n\x1a\n"),
    "PCX": (".pcx .dcx", None),
    "Targa": (".tga", None),
    "PAM": (".pam", rb"P7\s+(?:WIDTH|HEIGHT)"),
    "OpenEXR": (".exr", rb"v/1\x01"),
    "DICOM": (".dcm", rb".{128}DICM"),
}
_UNREAD_SUFFIXES = {suffix: name for name, (suffixes, _) in _UNREAD.items() for suffix in suffixes.split()}
_UNREAD_SIGNATURES = {name: signature for name, (_, signature) in _UNREAD.items() if signature}
_REMEDIES = {
    "DjVu": "convert it with `ddjvu -format=tiff`",
    _CAMERA_RAW: "develop it to TIFF, as with darktable or `dcraw -T`",
}
# These hold a picture, but not a page: a camera's thumbnail, and an overview or mask from GDAL.
_SIDECARS = (".thm", ".ovr", ".msk")


def suffix_of(name: str) -> str:
    """A dot that starts or ends a file's name begins no suffix."""
    at = name.rfind(".")
    return name[at:] if 0 < at < len(name) - 1 else ""


def is_scan(path: str | Path) -> bool:
    """Whether a file found in a folder is an image, which must be binarized or else reported.

    An image's suffix is enough, so that a damaged scan is reported. Any other file is judged by its content.
    """
    name = os.path.basename(path)
    suffix = suffix_of(name).lower()
    # macOS leaves a "._page.tif" of metadata beside each file on foreign disks.
    if name.startswith(("._", ".gpubin-")) or suffix in _SIDECARS:
        return False
    if suffix in IMAGE_SUFFIXES or suffix in _UNREAD_SUFFIXES or suffix == ".pdf":
        return True
    # A broken link with a folder's name may stand for a whole volume, on a disk that is not mounted.
    may_be_folder = not name.startswith(".") and not suffix[1:2].isalpha()
    if may_be_folder and os.path.islink(path) and not os.path.exists(path):
        return True
    try:
        head = _head(path)
    except OSError:  # it may be a scan, and reading it will say what is wrong
        return True
    kind = format_of(head)
    is_chance = kind == "JPEGXL" and head[0] == 0xFF  # two bytes are too few to go by
    return not is_chance and (kind or _match(_UNREAD_SIGNATURES, head)) is not None


def format_of(head: bytes) -> str | None:
    """The format of a file that starts with these bytes, if it has a reader."""
    return _match(_SIGNATURES, head)


def missing_reader(head: bytes, suffix: str) -> str | None:
    """For an image of a kind that cannot be read here, that fact and the remedy."""
    kind = format_of(head)
    name = _match(_UNREAD_SIGNATURES, head) if kind in (None, "TIFF") else None
    by_suffix = _UNREAD_SUFFIXES.get(suffix.lower())
    # Most raw files are TIFFs, in which a TIFF reader would find only the preview.
    if kind is None or (kind == "TIFF" and by_suffix == _CAMERA_RAW):
        name = name or by_suffix
    if name:
        return f"gpubin does not read {name} files; {_REMEDIES.get(name, 'convert it to TIFF or PNG')}"
    if kind == "HEIC" and not _has_heic_extra():
        return "reading HEIC needs gpubin's heic extra; install that, or run `pip install pillow-heif`"
    return None


def missing_reader_for(path: str | Path) -> str | None:
    """The same for a file. One with the suffix of a format that is always read is not opened."""
    suffix = suffix_of(os.path.basename(path)).lower()
    if suffix in IMAGE_SUFFIXES and suffix not in _HEIF_SUFFIXES:
        return None
    try:
        return missing_reader(_head(path), suffix)
    except OSError:
        return None


@functools.cache
def _has_heic_extra() -> bool:
    return importlib.util.find_spec("pillow_heif") is not None


def _head(path: str | Path) -> bytes:
    if not os.path.isfile(path):  # opening a pipe would wait for ever
        return b""
    with open(path, "rb", buffering=0) as file:
        return file.read(HEAD_SIZE)


def _match(signatures: dict[str, bytes], head: bytes) -> str | None:
    return next((name for name, start in signatures.items() if re.match(start, head, re.DOTALL)), None)
