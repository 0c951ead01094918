"""The stages of the pipeline.

Each has a module of its own, however short, because a stage reruns when the code that its module
imports changes.
"""
