"""Skills that depend on several frames, or are done in several ways (Rozo et al.)."""
