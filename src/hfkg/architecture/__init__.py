"""Reference architectures, which turn a watershed's facts into capabilities."""
