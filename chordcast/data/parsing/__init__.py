"""The third room: text becomes numbers and times, each spelling decided once for its whole column."""
