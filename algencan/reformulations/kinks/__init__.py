"""Kinks of compiled models: abs, max, min, continuous choices and norms, lifted into smooth variables."""
