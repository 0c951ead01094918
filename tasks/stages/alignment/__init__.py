"""The stages that align words."""
