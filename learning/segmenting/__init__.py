"""Stage 2: splitting demonstrations into skills."""
