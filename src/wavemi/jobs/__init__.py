"""All that needs Hydra: composing and building a configuration, and running it as a job, sweep or search."""
