"""What a costly run needs around its evaluations: a journal, workers, limits, and failures."""
