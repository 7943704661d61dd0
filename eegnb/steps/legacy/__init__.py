"""The one place that knows what earlier releases stored, and what they made of it."""
