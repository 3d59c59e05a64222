"""Stage 5: setting thresholds and monitors, and checking the result for warnings."""
