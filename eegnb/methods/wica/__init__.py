"""Wavelet-enhanced ICA (Zima, Tichavský and Krajča 2010)."""
