"""A trial as the platform handles it: its seed, its key and what the key rests on."""
