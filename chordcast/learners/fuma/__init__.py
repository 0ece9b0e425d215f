"""fuma: forecast uncertainty based on model averaging."""
