"""The stages that build the parts of a translation model."""
