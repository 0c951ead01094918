"""The alignment models: IBM Models 1 to 5 and the HMM."""
