"""Barth (2009): mark an artifact, build its template, match it and subtract it."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.steps.template.template")
