// The sum over areas of weight * u * v.
real within_areas(vector u, vector v, vector weight) {
  return dot_product(weight .* u, v);
}
