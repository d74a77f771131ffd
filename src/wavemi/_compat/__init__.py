"""What earlier releases fixed for good: import paths, stored names and the settings that a step had."""
