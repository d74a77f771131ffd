"""One fitted method: how it takes in recordings, runs its steps and is stored."""
