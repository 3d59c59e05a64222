"""Work on recordings in memory: resampling, filtering, and conversion to observations."""
