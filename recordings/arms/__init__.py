"""The tool's pose from an arm's joints and its URDF."""
