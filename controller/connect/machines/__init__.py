"""The kinds of machine: how each is opened, checked and proved."""
