"""The measuring machine's own errors: its rotary table, and the alignment of its axes."""
