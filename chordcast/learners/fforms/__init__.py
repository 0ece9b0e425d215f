"""FFORMS: feature-based forecast model selection (Talagala, Hyndman and Athanasopoulos 2018)."""
