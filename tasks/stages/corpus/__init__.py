"""The stages that read a corpus and prepare it for training."""
