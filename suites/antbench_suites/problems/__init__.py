"""What a problem is, and what a suite is."""
