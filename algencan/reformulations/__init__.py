"""Easier problems that stand in for the one that was given, and the way there and back."""
