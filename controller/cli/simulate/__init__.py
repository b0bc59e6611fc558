"""`leadzero demo` and `leadzero simulate`."""
