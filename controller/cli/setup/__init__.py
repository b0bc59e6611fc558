"""The commands that set up a rig or a station."""
