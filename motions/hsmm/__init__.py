"""Skills that depend on several frames, or that have several variants (Rozo et al.)."""
