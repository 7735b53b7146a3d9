// A field from the weights of its patterns
vector from_modes(matrix basis, vector modes) {
  return basis * modes;
}
