# Seconds, for tests. Downloads no weights, and its scores mean nothing.
name: smoke
