"""Writes a Document as text, HTML or PDF."""
