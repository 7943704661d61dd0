"""The earlier name of a stored finding."""

from eegnb.steps.finding import Finding

Sighting = Finding
