"""The options, input and output that several commands share."""
