"""Files to and from ``mne.io.Raw``."""

from eegnb.io.reading import Loaded, LoadOptions, Reading, load, read, recording_files

__all__ = ["LoadOptions", "Loaded", "Reading", "load", "read", "recording_files"]
