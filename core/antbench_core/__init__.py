"""What every other package needs: errors, limits, numba's set-up, hashing and reading files."""
