"""Symmetric factorisations with inertia, behind one interface."""
