"""Words for messages, and text from outside: its encoding, and YAML."""
