"""The series explorer: coherence through time at a pixel or in a polygon."""
