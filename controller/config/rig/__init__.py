"""The rig file: which machine, which indicator, and their limits."""
