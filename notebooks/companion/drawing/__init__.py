"""The chapters' pictures, one module a chapter. A picture's docstring is its alternative text."""
