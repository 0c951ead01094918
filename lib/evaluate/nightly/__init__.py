"""The history of a nightly series, and the verdict on each night's model."""
