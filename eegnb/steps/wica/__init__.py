"""Zima, Tichavský and Krajča (2010): wavelet-enhanced ICA."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.steps.wica.step")
