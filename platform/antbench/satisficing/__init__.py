"""Interactive fuzzy satisficing (Matsui et al. 2008)."""
