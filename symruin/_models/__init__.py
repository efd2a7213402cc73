"""The user's entry: checks input and picks the method."""
