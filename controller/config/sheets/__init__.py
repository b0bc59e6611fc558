"""Sheets of readings as shops keep them: finds the values from the layout, and says what it left out."""
