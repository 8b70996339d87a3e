"""Tables with one row per file. They lie in a temporary file, so memory does not grow with the job."""

import sqlite3


def scratch_tables(schema: str) -> sqlite3.Connection:
    """SQLite unlinks the file as it makes it, so not even a killed job leaves it behind."""
    tables = sqlite3.connect("")
    tables.executescript(
        "PRAGMA cache_size = -512; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;" + schema
    )
    return tables


def packed(text: str) -> bytes:
    """SQLite's text cannot hold the bytes of a file name that are not UTF-8."""
    return text.encode("utf-8", "surrogatepass")


def unpacked(blob: bytes) -> str:
    return blob.decode("utf-8", "surrogatepass")
