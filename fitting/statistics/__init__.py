"""Statistical models that segmenters, monitors and classifiers share."""
