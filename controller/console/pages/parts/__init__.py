"""The parts library and its editor."""
