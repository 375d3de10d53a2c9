"""Opening what users give as what it means: coherence, backscatter, heights, polygons and tables."""
