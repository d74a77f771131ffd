"""The reader of users' own files: anything MNE reads, NumPy and MATLAB arrays, and text tables."""

from wavemi.data.files.source import Files, recording_from_mne

__all__ = ["Files", "recording_from_mne"]
