"""What a problem is, and the suites that antbench ships."""
