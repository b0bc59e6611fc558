"""The pages of a run on the machine."""
