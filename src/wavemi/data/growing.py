"""An array whose length is known only at the end."""

import numpy as np


class GrowingArray:
    """Joins float32 parts along their first axis, in half the memory of a list and its concatenation."""

    def __init__(self) -> None:
        self._array, self._length = np.empty(0, np.float32), 0

    def append(self, part: np.ndarray) -> None:
        end = self._length + len(part)
        if end > len(self._array) or not end:
            self._array.resize((max(end, len(self._array) * 9 // 8), *part.shape[1:]), refcheck=False)
        self._array[self._length : end], self._length = part, end

    def finish(self) -> np.ndarray:
        """All the parts. Nothing may be appended afterwards."""
        self._array.resize((self._length, *self._array.shape[1:]), refcheck=False)
        return self._array
