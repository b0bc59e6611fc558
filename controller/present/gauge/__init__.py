"""The documents and exports of gauged parts and gauge studies."""
