"""The apps that label ICA components (Radüntz et al. 2015)."""
