"""The configuration files, as a package so that Hydra finds them once installed."""
