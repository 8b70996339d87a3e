"""Jobs whose output is one file."""
