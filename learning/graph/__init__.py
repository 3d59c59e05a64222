"""Stage 3: joining the segments into a graph, and redrawing that for each later lesson."""
