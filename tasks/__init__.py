"""A thin Luigi task for each stage: its settings, its inputs and one call into lib."""
