"""Particle swarms (Matsui et al. 2008)."""
