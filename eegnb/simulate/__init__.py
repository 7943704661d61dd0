"""EEG and artifacts with a known truth; the demo recording."""

from eegnb.simulate.recording import BRAIN_KINDS, KINDS, Event, Simulation, demo, simulate_recording

__all__ = ["BRAIN_KINDS", "KINDS", "Event", "Simulation", "demo", "simulate_recording"]
