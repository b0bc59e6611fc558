"""Rig and station files while a form changes them."""
