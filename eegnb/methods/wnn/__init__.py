"""The wavelet neural network (Burger 2014)."""
