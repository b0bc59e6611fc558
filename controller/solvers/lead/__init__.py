"""The lead and the helix deviations, from points on flanks."""
