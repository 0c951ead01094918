"""The resource files of software, which hold one language each and name their strings by keys."""
