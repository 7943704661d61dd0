"""HTML pages that open offline: one for each cleaned recording, and a study's index."""

from eegnb.output.report.page import Report, render, report_of

__all__ = ["Report", "render", "report_of"]
