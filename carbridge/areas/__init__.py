"""The neighbourhood graph, and its readers and writers."""
