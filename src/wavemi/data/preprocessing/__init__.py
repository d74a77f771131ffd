"""The cleaning of a whole recording, and of a signal that is still arriving."""
