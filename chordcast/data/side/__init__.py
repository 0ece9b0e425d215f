"""Side tables: what a user says about some series at some times, beside the input."""
