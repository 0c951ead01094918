"""What users run with luigi."""
