// The sum over pairs of neighbours of weight * (u[a] - u[b])^2.
real roughness(vector u, array[] int a, array[] int b, vector weight) {
  vector[size(a)] squares;
  for (e in 1:size(a)) {
    squares[e] = squared_distance(u[a[e]], u[b[e]]);
  }
  return dot_product(weight, squares);
}
