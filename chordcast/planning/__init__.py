"""What a planner adds to a forecast: lifecycles, overrides, and calendar periods in money."""
