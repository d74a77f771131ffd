"""The two classifiers, and all that needs Lightning."""
