"""One module a command group. Each has `register(app)`, and imports what is slow only when run."""
