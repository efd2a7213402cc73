"""From a claims file, or a law, to a phase-type law."""
