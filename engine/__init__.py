"""Search methods and the evaluator they share. Knows nothing of files, healthcare or plotting."""
