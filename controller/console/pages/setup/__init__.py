"""The first screen, and the pages that set up a machine or a station."""
