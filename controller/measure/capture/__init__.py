"""The automatic search along the flanks."""
