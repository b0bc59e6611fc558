"""Procedures that move or follow a machine's C and Z axes, and what they share."""
