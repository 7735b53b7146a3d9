// The sum over pairs of neighbours of weight * u[a] * v[b].
real across_edges(vector u, vector v, array[] int a, array[] int b, vector weight) {
  return dot_product(weight .* u[a], v[b]);
}
