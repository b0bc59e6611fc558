"""The commands that measure on a machine."""
