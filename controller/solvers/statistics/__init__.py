"""Control charts, capability and gauge studies."""
