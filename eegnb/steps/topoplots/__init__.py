"""Radüntz et al. (2015): ICA, with components labelled by their topoplots."""
