"""Epochs: the events that make each condition, and the step that stores them."""
