"""One algorithm a file, and the evaluator they share."""
