"""What a run, a sweep and a search store, and reading it back."""
