"""Stage 5: setting thresholds and monitors, and trying the result for warnings."""
