"""The pages of gauge stations."""
