# Each method keeps its own training.
name: none
