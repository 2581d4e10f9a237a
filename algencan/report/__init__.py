"""Evaluates a problem again, to check a point or to explain how a solve ended."""
