"""Drawings of the measuring methods: plain shapes, and writers for SVG, PNG, PDF and DXF."""
