"""The second room: cells become a tidy table, with a header, a shape and a job for each column."""
