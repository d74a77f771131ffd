"""`Question`, the error for something that a file leaves open and that a setting decides."""

from typing import Any

from wavemi.errors import InputError


class Question(InputError):
    """A file cannot be read until the user gives a setting, which the message names.

    `guess` holds settings of `Files` under which reading can go on. They are never used to train.
    `wavemi inspect` tries them only to find the file's other questions, and then lists them all.
    """

    def __init__(self, message: str, **guess: Any) -> None:
        super().__init__(message)
        self.guess = guess
