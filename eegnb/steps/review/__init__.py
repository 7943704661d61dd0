"""What a person decides about the findings."""
