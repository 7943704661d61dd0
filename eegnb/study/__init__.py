"""One recipe, many recordings. docs/studies.md describes what a study's folder holds."""
