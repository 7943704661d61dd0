"""The app of wavelet-enhanced ICA (Zima, Tichavský and Krajča 2010)."""

from eegnb._moved import names_from

__getattr__ = names_from("eegnb.apps.wica.app")
