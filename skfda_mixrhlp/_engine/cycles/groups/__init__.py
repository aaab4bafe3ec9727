"""Which curves are of one kind."""
