"""The joint phrase model (Marcu and Wong 2002): phrase pairs learned directly by EM."""
