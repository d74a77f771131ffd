"""What all packages share, and what knows nothing of EEG: safe writing, locks, workers, progress, devices."""
