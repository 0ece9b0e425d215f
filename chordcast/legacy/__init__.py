"""What only the models and jobs of earlier formats need. It does inference alone, and is imported on demand."""
