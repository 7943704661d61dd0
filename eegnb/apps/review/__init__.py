"""Review a cleaning: the desk, where findings are judged, and the app that exports the result."""

from eegnb.apps.review.desk import DeskApp
from eegnb.apps.review.export import ReviewApp

__all__ = ["DeskApp", "ReviewApp"]
