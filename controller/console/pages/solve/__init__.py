"""The solvers' pages."""
