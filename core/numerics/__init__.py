"""Array tools that several subjects share."""
