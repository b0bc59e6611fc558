"""The documents of captures, traces and runout checks."""
