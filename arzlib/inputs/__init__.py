"""Values that may be uncertain or carry units.

They are checked and brought to SI here, where they enter.
"""
