"""Keeping apart the files of trials that run at once."""
