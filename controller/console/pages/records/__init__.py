"""The pages that find and show records."""
