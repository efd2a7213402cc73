"""The result type, and the sources of its values."""
