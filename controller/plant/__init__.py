"""MQTT and the collector."""
