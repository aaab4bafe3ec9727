"""Where a curve's points lie in its component's time."""
