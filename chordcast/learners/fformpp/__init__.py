"""FFORMPP: feature-based forecast model performance prediction."""
