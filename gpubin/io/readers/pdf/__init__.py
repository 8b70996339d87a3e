"""Reads PDF. PDFium draws the pages, and pypdf shows what they are made of."""
