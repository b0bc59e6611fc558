"""The commands of gauge stations, statistics and the collector."""
