"""Screening for bad electrodes and bad seconds (Bhat 2009)."""
