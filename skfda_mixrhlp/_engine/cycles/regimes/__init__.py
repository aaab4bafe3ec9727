"""Where one phase ends and the next begins."""
