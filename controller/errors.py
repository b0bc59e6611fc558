"""Errors that end a command with a message and no traceback."""


class InputError(ValueError):
    """Bad input or configuration. The message names the cause and the remedy."""


class SafetyStop(Exception):
    """A run stopped because going on could break a stylus or give a wrong number."""


class Stopped(SafetyStop):
    """A person stopped the run from the console."""


class StoreError(Exception):
    """The store cannot be written or read, so no run may go on."""
