"""From trials to batches: alignment, segments, the transform and the samples that result."""
