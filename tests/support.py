"""Helpers that several test files share."""

import os
import sys

import pytest


def missing(reason):
    """Skip for want of data or Chromium; in CI, which has both, fail."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def has_no_reader(path):
    """pyproject.toml leaves the reader of MATLAB 7.3 files out from Python 3.15 on."""
    return sys.version_info >= (3, 15) and "hdf5" in str(path)
