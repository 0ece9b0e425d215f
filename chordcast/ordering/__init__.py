"""From sample paths of demand to what to order."""
