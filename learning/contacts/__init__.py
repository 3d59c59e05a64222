"""Recognising skills by their contacts and by what the gripper does."""
