"""Codings that several formats hold. Left alone, their decoders fill in what is missing and say nothing."""
