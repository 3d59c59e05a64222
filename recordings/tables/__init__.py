"""The table that every file is read into, and what the user says about it."""
