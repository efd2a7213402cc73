"""Pictures of Formulas and of roots. Matplotlib is imported only when one is drawn."""
