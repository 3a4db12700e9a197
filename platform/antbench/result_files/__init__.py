"""Results made elsewhere, read into the shape that the statistics work on."""
