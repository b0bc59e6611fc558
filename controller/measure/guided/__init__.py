"""Guided capture: the operator turns the handwheels, and nothing is ever written to the machine."""
