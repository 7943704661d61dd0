"""Classifying ICA components by their scalp maps (Radüntz et al. 2015)."""
