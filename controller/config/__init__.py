"""The one place where typed and saved text becomes numbers: rig, station and part files."""
