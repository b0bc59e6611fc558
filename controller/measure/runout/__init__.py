"""Indicating a bore or a journal through one turn of C, so that the operator can true the gear."""
