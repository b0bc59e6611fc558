"""Typed input to a result to a drawing, for the command line, batches, forms and reports alike."""
