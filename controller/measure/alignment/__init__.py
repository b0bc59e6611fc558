"""Measuring the Z axis against the C axis, on a ground arbor."""
