"""Imported for its effect: the other compiled modules can then be found."""

VERSION: str
