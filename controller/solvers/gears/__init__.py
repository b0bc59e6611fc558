"""The geometry of a gear: its sizes, its checks, and identifying it."""
