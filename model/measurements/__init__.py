"""What a robot reports and is told: poses, observations, recordings and events."""
