"""The alignment HMM, which says where a curve's points lie in its component's time."""
