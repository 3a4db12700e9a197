"""Formulas: parsed into a small program that one compiled interpreter runs."""
