"""The trials and averages of an experiment, and the lesson's exercise on them."""
