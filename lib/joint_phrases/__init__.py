"""The joint phrase model (Marcu and Wong 2002) learns phrase pairs directly by EM."""
