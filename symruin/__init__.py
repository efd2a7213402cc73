"""Insurance ruin theory in closed form."""
