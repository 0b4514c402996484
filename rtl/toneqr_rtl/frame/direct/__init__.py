"""Dealing tones out to the CORDIC tiles, and collecting them, in builds without a store."""
