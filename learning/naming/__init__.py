"""Naming skills by their contacts and by what the gripper does. Several stages use it."""
