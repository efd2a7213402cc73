"""The theorems, a file for each idea."""
