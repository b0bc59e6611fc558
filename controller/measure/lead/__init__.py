"""What a capture is asked for, and the way from its raw points to its result."""
